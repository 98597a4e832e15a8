import json
import os
import pickle

import numpy as np
import pyarrow as pa
import pytest

import neardup


def test_counts_and_clusters(corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = neardup.run(corpus, "day=1/out")
    monkeypatch.chdir("/")
    assert (result.documents, result.kept, result.removed, result.clusters, result.warnings) == (6, 4, 2, 2, ())
    table = result.cluster_table()
    assert isinstance(table, pa.Table)
    assert "day" not in table.column_names
    assert {row["id"]: row["duplicate_of"] for row in table.to_pylist() if not row["kept"]} == {"p2": "p0", "p4": "p1"}
    assert os.path.exists(result.report)
    assert neardup.run([corpus], result.output).already_done


def test_flags_of_every_type_reach_the_command(corpus, tmp_path):
    flags = {"threshold": 0.9, "ngram": 3, "column": ["text", "id"], "find_only": np.True_, "transitive": False}
    neardup.run(corpus, tmp_path / "out", seed=None, store_endpoint={"s3://unused": "http://127.0.0.1:1"}, **flags)
    settings = json.loads((tmp_path / "out" / "summary.json").read_text())["settings"]
    assert [settings[name] for name in ("threshold", "ngram", "columns", "find_only", "transitive")] == [
        *flags.values()
    ]


def test_the_home_folder(corpus, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert neardup.run("~/in", "~/out").output == str(tmp_path / "out")


def test_names_that_look_like_flags_stay_names(corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    corpus.rename("--overwrite")
    assert neardup.run("--overwrite", "-o; x").removed == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"treshold": 0.9}, "did you mean --threshold"),
        ({"threshold": 2}, "threshold"),
        ({"workers": "many"}, "whole number"),
        ({"column": "body"}, 'no column "body"'),
        ({"column": {"a", "b"}}, "not a set"),
        ({"decontaminate": []}, "empty list"),
        ({"threshold": [0.5, 0.9]}, "one value"),
        ({"log_format": "text"}, "only for the command line"),
        ({"environment_type": "PROCESS"}, "does not apply to the direct runner"),
    ],
)
def test_a_wrong_call_is_a_value_error(corpus, tmp_path, flags, message):
    with pytest.raises(ValueError, match=message):
        neardup.run(corpus, tmp_path / "out", **flags)
    assert not (tmp_path / "out").exists()


def test_a_failed_run_names_the_row_and_escapes_the_file(tmp_path):
    file = tmp_path / "bad\x1b[31m.jsonl"
    file.write_text('{"text": "a"}\n{"text": \n')
    with pytest.raises(neardup.NeardupError, match=r"bad\\x1b.*line 2.*on-bad-row"):
        neardup.run(file, tmp_path / "out")


def test_warnings_are_python_warnings(tmp_path):
    file = tmp_path / "nulls.jsonl"
    file.write_text('{"text": "a"}\n' + '{"text": null}\n' * 3)
    with pytest.warns(neardup.NeardupWarning, match="are null") as caught:
        result = neardup.run(file, tmp_path / "out")
    assert [warning.filename for warning in caught] == [__file__]
    assert [warning.code for warning in pickle.loads(pickle.dumps(result)).warnings] == ["mostly_null"]
    with pytest.raises(neardup.NeardupError, match="are null"):
        neardup.run(file, tmp_path / "strict", fail_on_warning=True)


def test_a_log_gets_messages_but_no_progress(corpus, tmp_path, capsys):
    (corpus / "notes.md").write_text("notes")
    neardup.run(corpus, tmp_path / "out")
    printed = capsys.readouterr()
    assert "notes.md" in printed.err
    assert "\r" not in printed.err
    assert not printed.out
