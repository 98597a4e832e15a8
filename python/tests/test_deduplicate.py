import datetime
import decimal
import json
import tempfile

import datasets
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import page

import neardup

KEPT = [0, 1, 3, 5]


def test_lists(texts):
    assert neardup.deduplicate(texts) == [texts[row] for row in KEPT]
    assert neardup.deduplicate(tuple(texts), keep="longest") == tuple(texts[row] for row in (1, 2, 3, 5))
    rows = [{"body": text, "other": object()} for text in texts]
    assert neardup.deduplicate(rows, column="body") == [rows[row] for row in KEPT]


def test_chats_and_vectors():
    chats = [[{"role": "system", "content": page(0)}, {"role": "user", "content": ask}] for ask in "aab"]
    assert neardup.deduplicate(chats) == chats[1:]
    vectors = [[1.0, 0.0], [0.0, 1.0], [2.0, 0.01]]
    assert neardup.deduplicate(vectors, metric="cosine", threshold=0.95) == vectors[:2]


def test_values_too_mixed_for_arrow():
    def chat(content, arguments):
        call = {"role": "assistant", "content": None, "tool_calls": [{"name": "look", "arguments": arguments}]}
        return [{"role": "user", "content": content}, call]

    chats = [chat("hi", {}), chat([{"type": "text", "text": "hi"}], {}), chat("hi", {"x": 1}), chat("hi", {"x": "a"})]
    assert neardup.deduplicate(chats) == [chats[0], *chats[2:]]
    frame = pd.DataFrame({"chat": [*chats, None], "day": pd.date_range("2020-01-01", periods=5)})
    assert neardup.deduplicate(frame, column="chat", keep="max:day").index.tolist() == [1, 2, 3, 4]
    assert neardup.deduplicate([2**63 + 5, 1, 2**63 + 4], metric="hamming", max_distance=1) == [2**63 + 5, 1]
    with pytest.warns(neardup.NeardupWarning, match="invalid UTF-8"):
        assert neardup.deduplicate(["a\ud800", "b", "a\ud800", "a\udce9"]) == ["a\ud800", "b", "a\udce9"]


def test_times_that_arrow_would_cut_short_stay_apart():
    day = datetime.date(2020, 1, 1)
    mixed = [day, datetime.datetime(2020, 1, 1, 5), datetime.datetime(2020, 1, 1, 6), day]
    assert neardup.deduplicate(mixed, metric="exact") == mixed[:3]
    assert len(neardup.deduplicate(pd.Series(mixed), metric="exact")) == 3
    rows = pd.DataFrame({"at": pd.to_datetime([1, 2, 3, 1, None, None])}).to_dict("records")
    assert len(neardup.deduplicate(rows, column="at", metric="exact")) == 5


def test_none_among_rows_is_kept():
    assert neardup.deduplicate([{"text": "a"}, None, {"text": "a"}]) == [{"text": "a"}, None]


def test_a_text_in_place_of_a_path_is_a_wrong_call():
    with pytest.raises(ValueError, match="no such file"):
        neardup.deduplicate(["a"], decontaminate=[page(0)])
    assert neardup.deduplicate(["a", 1, "a"], on_bad_row="keep") == ["a", 1]
    with pytest.raises(neardup.NeardupError, match="^the data, row 1: "):
        neardup.deduplicate(["a", 1, "a"])


def test_pandas_keeps_its_index_and_types(texts):
    frame = pd.DataFrame(
        {
            "text": pd.Categorical(texts),
            "grade": pd.Categorical(list("abcabc"), categories=list("cba"), ordered=True),
            "count": pd.array([1, None, 3, 4, 5, 6], "Int8"),
            "time": pd.date_range("2020-01-01", periods=6, tz="Asia/Tokyo"),
            7: [object(), 1, "mixed", None, {}, decimal.Decimal(1)],
        },
        index=pd.MultiIndex.from_arrays([list("xxxyyy"), [1, 1, 1, 2, 2, 2]], names=["site", "day"]),
    )
    frame.attrs["source"] = "crawl"
    before = frame.copy()
    kept = neardup.deduplicate(frame)
    pd.testing.assert_frame_equal(kept, frame.iloc[KEPT])
    assert kept.attrs == frame.attrs
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(neardup.deduplicate(frame, keep="max:count"), frame.iloc[2:])
    pd.testing.assert_frame_equal(neardup.deduplicate(frame, within="grade"), frame.iloc[[0, 1, 2, 3, 5]])
    series = pd.Series(texts, index=list("abcdef"), name="body")
    pd.testing.assert_series_equal(neardup.deduplicate(series), series.iloc[KEPT])


def test_polars(texts):
    frame = pl.DataFrame({"page": [{"body": text} for text in texts], "day": datetime.date(2020, 1, 1)})
    frame = frame.with_columns(grade=pl.Series(list("abcabc"), dtype=pl.Enum(list("cba"))))
    kept = neardup.deduplicate(frame, column="page.body")
    assert kept.schema == frame.schema
    assert kept.equals(frame[KEPT])
    assert neardup.deduplicate(pl.Series("body", texts)).equals(pl.Series("body", texts)[KEPT], check_names=True)


@pytest.mark.parametrize("text_type", [pa.string(), pa.large_string(), pa.string_view()])
@pytest.mark.parametrize(
    "make",
    [
        lambda column: pa.table({"text": column}, metadata={"made": "here"}),
        lambda column: pa.record_batch({"text": column}),
        lambda column: pa.chunked_array([column[:2], column[2:]]),
        lambda column: column,
    ],
)
def test_arrow(texts, text_type, make):
    kept = neardup.deduplicate(make(pa.array(texts, text_type)))
    wanted = make(pa.array([texts[row] for row in KEPT], text_type))
    assert type(kept) is type(wanted)
    assert kept.equals(wanted)
    if isinstance(wanted, pa.Table):
        assert kept.schema.metadata == wanted.schema.metadata


def test_a_dataset_keeps_its_order_features_and_format(texts):
    features = datasets.Features(text=datasets.Value("string"), label=datasets.ClassLabel(names=list("abcdef")))
    dataset = datasets.Dataset.from_dict({"text": texts, "label": range(6)}, features)
    backwards = dataset.select([5, 4, 3, 2, 1, 0]).with_format("numpy", columns=["label"])
    kept = neardup.deduplicate(backwards)
    assert kept[:]["label"].tolist() == [5, 4, 3, 2]
    assert (kept.features, kept.format) == (features, backwards.format)


@pytest.mark.parametrize("make", [pl.DataFrame, datasets.Dataset.from_dict])
def test_twins_in_different_batches(make):
    assert len(neardup.deduplicate(make({"text": [f"row {row % 12_000}" for row in range(25_000)]}))) == 12_000


@pytest.mark.parametrize(
    "empty",
    [
        [],
        pd.DataFrame({"text": []}),
        pl.DataFrame({"text": []}),
        pa.table({"text": pa.array([], pa.string())}),
        datasets.Dataset.from_dict({"text": []}),
    ],
)
def test_no_rows(empty):
    kept = neardup.deduplicate(empty)
    assert (type(kept), len(kept)) == (type(empty), 0)


def test_against_and_decontaminate(texts, tmp_path):
    (tmp_path / "old.jsonl").write_text(json.dumps({"body": page(2)}))
    (tmp_path / "eval.jsonl").write_text(json.dumps({"body": page(0, 30)}))
    neardup.run(tmp_path / "old.jsonl", tmp_path / "night", column="body")
    frame = pd.DataFrame({"body": texts})
    kept = neardup.deduplicate(frame, against=tmp_path / "night", decontaminate=tmp_path / "eval.jsonl")
    assert kept.index.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("data", "flags", "message"),
    [
        ("corpus/", {}, "neardup.run takes paths"),
        (pl.LazyFrame({"text": ["a"]}), {}, "collect"),
        (datasets.DatasetDict(), {}, "one split"),
        (["a", object()], {}, "row 1 is neither"),
        (["a"], {"against": pd.DataFrame({"text": ["a"]})}, "against takes paths"),
        (["a"], {"output": "out"}, "is for files"),
        ([[0.5, 1.5], [2.5, 0.5]], {}, "--metric cosine"),
        (pd.DataFrame([["a", "b"]], columns=["text", "text"]), {}, "several columns"),
        (pd.DataFrame({"body": [page(0), page(1)], "other": [object(), 1]}), {}, '^the data: .*one of "body"'),
    ],
)
def test_a_wrong_call_is_a_value_error_and_leaves_nothing(data, flags, message, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(ValueError, match=message):
        neardup.deduplicate(data, **flags)
    assert not list(tmp_path.iterdir())


def test_a_warning_points_at_the_caller():
    with pytest.warns(neardup.NeardupWarning, match="are null") as caught:
        neardup.deduplicate(["a", None, None])
    assert [warning.filename for warning in caught] == [__file__]


def test_column_expressions_and_searched_columns_are_staged(tmp_path):
    leak = "which of these rivers is the longest in all of Europe"
    (tmp_path / "evaluation.jsonl").write_text(json.dumps({"question": leak}))
    rows = [
        {"instruction": "Add", "input": "1 and 2", "c++": "3", "note": ""},
        {"instruction": "Add 1", "input": "and 2", "c++": "3", "note": ""},
        {"instruction": "Add", "input": None, "c++": "3", "note": ""},
        {"instruction": "Say", "input": None, "c++": "4", "note": leak},
    ]
    kept = neardup.deduplicate(
        pa.Table.from_pylist(rows),
        column=["user=instruction+input", "assistant=c++"],
        search_column="note",
        decontaminate=tmp_path / "evaluation.jsonl",
        decontaminate_column="question",
    )
    assert kept.to_pylist() == [rows[0], rows[2]]
