"""Checks that each tool reads its own files back without the removed rows, and that DataFusion does too.

usage: check_matrix.py NEARDUP

Readers trust dictionaries and statistics, so each is also asked for filters and aggregates.
"""

import datetime
import json
import math
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

os.environ.update(HF_HUB_OFFLINE="1", HF_DATASETS_OFFLINE="1", HF_HUB_DISABLE_TELEMETRY="1")

import datafusion
import datasets
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

GROUP = 2048  # DuckDB writes no smaller row group
ROWS = 3 * GROUP
# Most of the second row group is removed, including its extremes and its nulls.
REMOVED = {*range(5, GROUP, 7), *range(GROUP + 3, 2 * GROUP)}
KEPT = [row for row in range(ROWS) if row not in REMOVED]
GRADES = ["low", "mid", "high", "unused"]
FILTERS: dict[str, Any] = {"number": 3 * GROUP + 3, "long": "m", "huge": "m", "nan": 1.0, "holes": 7.0, "word": "w2049"}


def frame() -> Any:
    """Each column has row groups that a careless copy would leave with wrong or inconsistent statistics."""
    rows = range(ROWS)
    start = datetime.datetime(2024, 1, 1)
    return pd.DataFrame(
        {
            "id": rows,
            "text": ["row 0" if row in REMOVED else f"row {row}" for row in rows],
            "number": [3 * row for row in rows],
            "word": [None if row % 5 == 3 else f"w{row}" for row in rows],
            "long": ["é" * 200 + "z" if row == 1 else "a" if row in REMOVED else "m" for row in rows],
            "huge": ["z" * 5000 if row == ROWS - 1 else "a" if row in REMOVED else "m" for row in rows],
            "nan": [math.nan if row == 1 else 2.0 if row in REMOVED else 1.0 for row in rows],
            "spread": [math.nan if row % 1000 == 1 else row / 4 for row in rows],
            "holes": pd.array([None if row % GROUP > 1000 else 7.0 for row in rows], "Float64"),
            "flag": [row % 3 == 0 for row in rows],
            "seen": [start + datetime.timedelta(hours=row) for row in rows],
            "grade": pd.Categorical([GRADES[(2 - row) % 3] for row in rows], GRADES, ordered=True),
            "kind": pd.Categorical([f"k{row * 7 % 200}" for row in rows]),
            "many": pd.Categorical([None if row % 9 == 4 else f"k{row % 700}" for row in rows]),
            "rare": pd.Categorical([None if GROUP <= row < GROUP + 3 else "r" for row in rows]),
        }
    )


def arrow_table() -> Any:
    """pandas would turn NaN into null."""
    source = frame()
    table = pa.Table.from_pandas(source, preserve_index=False).replace_schema_metadata()
    for name in ("nan", "spread"):
        table = table.set_column(table.schema.get_field_index(name), name, pa.array(source[name].tolist()))
    turns = [[{"role": "user", "content": f"a question of row {row}"}] * (row % 3) for row in range(ROWS)]
    vectors = pa.array([[row, 1] for row in range(ROWS)], pa.list_(pa.float32(), 2))
    return table.append_column("turns", pa.array(turns)).append_column("vector", vectors)


def expect(what: str, want: object, got: object) -> None:
    if repr(want) != repr(got):  # repr makes NaN equal to itself
        raise ValueError(f"{what}: want {want!r:.200}, got {got!r:.200}")


def check_pandas(read: Callable[..., Any], source: Path, output: Path) -> None:
    pd.testing.assert_frame_equal(read(output), read(source).iloc[KEPT].reset_index(drop=True))


def check_pandas_parquet(engine: str, source: Path, output: Path) -> None:
    read = partial(pd.read_parquet, engine=engine)
    check_pandas(read, source, output)
    want = read(source).iloc[KEPT]
    for name, value in FILTERS.items():
        got = read(output, filters=[(name, "==", value)])
        expect(f"rows with {name} = {value}", (want[name] == value).sum(), (got[name] == value).sum())


def check_polars(scan: Callable[[Path], Any], source: Path, output: Path) -> None:
    want = scan(source).collect()[KEPT]
    expect("schema", want.schema, scan(output).collect().schema)
    expect("rows", want.rows(), scan(output).collect().rows())
    for name, value in FILTERS.items():
        for test in (pl.col(name) == value, pl.col(name) > value, pl.col(name).is_null()):
            expect(str(test), want.filter(test).height, scan(output).filter(test).collect().height)
    extremes = pl.col(*FILTERS).min().name.suffix("_min"), pl.col(*FILTERS).max()
    expect("extremes", want.select(extremes).rows(), scan(output).select(extremes).collect().rows())


def queries() -> Iterator[str]:
    for name, value in FILTERS.items():
        yield f"SELECT {name} FROM t ORDER BY id"
        yield f"SELECT count({name}), count(*) FROM t"
        for test in (f"= {value!r}", f"< {value!r}", f"!= {value!r}", "IS NULL"):
            yield f"SELECT count(*) FROM t WHERE {name} {test}"
        yield f"SELECT min({name}), max({name}) FROM t"
    yield "SELECT min(spread), min(seen), max(seen), sum(number) FROM t"
    yield "SELECT CAST(grade AS VARCHAR), CAST(kind AS VARCHAR), CAST(many AS VARCHAR), flag FROM t ORDER BY id"


def check_duckdb(source: Path, output: Path) -> None:
    before, after = duckdb.connect(), duckdb.connect()
    before.execute("CREATE TABLE t AS FROM read_parquet(?) WHERE id IN (SELECT unnest(?))", [str(source), KEPT])
    after.read_parquet(str(output)).create_view("t")
    for sql in ("FROM t ORDER BY id", *queries()):
        expect(sql, before.execute(sql).fetchall(), after.execute(sql).fetchall())


def check_datasets(load: Callable[[str], Any], source: Path, output: Path) -> None:
    want, got = load(str(source)).select(KEPT), load(str(output))
    expect("features", want.features, got.features)
    expect("rows", want.to_list(), got.to_list())


def check_datafusion(source: Path, output: Path) -> None:
    before, after = datafusion.SessionContext(), datafusion.SessionContext()
    before.register_record_batches("t", [pq.read_table(source).take(KEPT).to_batches()])
    after.register_parquet("t", str(output))
    for sql in queries():
        want, got = (list(context.sql(sql).to_pydict().values()) for context in (before, after))
        expect(f"DataFusion: {sql}", want, got)


def check_pyarrow(read: Callable[[Path], Any], source: Path, output: Path) -> None:
    before, after = read(source).read_all(), read(output).read_all()
    after.validate(full=True)
    expect("schema", True, before.schema.equals(after.schema, check_metadata=True))
    rows = before.to_pylist()
    expect("rows", [rows[row] for row in KEPT], after.to_pylist())


@dataclass
class Writer:
    name: str
    write: Callable[[Path], object]
    check: Callable[[Path, Path], None]


def write_duckdb(path: Path) -> None:
    duckdb.from_arrow(arrow_table()).write_parquet(str(path), row_group_size=GROUP)


def write_pyarrow(new: Callable[..., Any], codec: str | None, path: Path) -> None:
    table = arrow_table()
    table = table.append_column("view", table["text"].cast(pa.string_view()))
    table = table.append_column(
        "map", pa.array([[("k", row)] for row in range(ROWS)], pa.map_(pa.string(), pa.int32()))
    )
    table = table.append_column("runs", pa.RunEndEncodedArray.from_arrays([100, ROWS], ["a", "b"]))
    table = table.append_column(
        "tensor", pa.ExtensionArray.from_storage(pa.fixed_shape_tensor(pa.float32(), [2]), table["vector"].chunk(0))
    )
    with new(path, table.schema, options=pa.ipc.IpcWriteOptions(compression=codec)) as writer:
        writer.write_table(table, max_chunksize=500)


def writers(cache: Path) -> Iterator[Writer]:
    for codec in ("snappy", "lz4"):
        for engine, groups in (("pyarrow", "row_group_size"), ("fastparquet", "row_group_offsets")):
            options = {"engine": engine, "compression": codec, groups: GROUP}
            yield Writer(
                f"{engine}-{codec}.parquet",
                partial(frame().to_parquet, **options),
                partial(check_pandas_parquet, engine),
            )
    with_bounds = partial(frame().to_parquet, engine="fastparquet", row_group_offsets=GROUP, stats=True)
    yield Writer("fastparquet-bounds.parquet", with_bounds, partial(check_pandas_parquet, "fastparquet"))
    yield Writer("pandas.feather", partial(frame().to_feather, chunksize=GROUP), partial(check_pandas, pd.read_feather))

    polars = pl.DataFrame(arrow_table()).with_columns(pl.col("grade").cast(pl.Enum(GRADES)))
    yield Writer(
        "polars.parquet", partial(polars.write_parquet, row_group_size=GROUP), partial(check_polars, pl.scan_parquet)
    )
    yield Writer("polars.arrow", partial(polars.write_ipc, compression="zstd"), partial(check_polars, pl.scan_ipc))
    yield Writer(
        "polars.arrows", polars.write_ipc_stream, partial(check_polars, lambda path: pl.read_ipc_stream(path).lazy())
    )
    yield Writer("duckdb.parquet", write_duckdb, check_duckdb)

    dataset = datasets.Dataset.from_list(arrow_table().to_pylist()).class_encode_column("kind")
    load = partial(datasets.Dataset.from_parquet, cache_dir=str(cache))
    yield Writer("datasets.parquet", partial(dataset.to_parquet, batch_size=GROUP), partial(check_datasets, load))
    yield Writer("saved", partial(dataset.save_to_disk, num_shards=6), partial(check_datasets, datasets.load_from_disk))
    splits = datasets.DatasetDict(a=dataset, b=dataset.select([0, 1]))
    yield Writer(
        "splits", splits.save_to_disk, partial(check_datasets, lambda path: datasets.load_from_disk(path)["a"])
    )

    for packing in (None, "lz4", "zstd"):
        yield Writer(
            f"{packing}.arrow",
            partial(write_pyarrow, pa.ipc.new_file, packing),
            partial(check_pyarrow, pa.ipc.open_file),
        )
        yield Writer(
            f"{packing}.arrows",
            partial(write_pyarrow, pa.ipc.new_stream, packing),
            partial(check_pyarrow, pa.ipc.open_stream),
        )


def run(binary: str, source: Path) -> tuple[Path, list[str]]:
    """Returns the kept rows, and the codes of the warnings."""
    output = source.with_name(f"out-{source.name}")
    done = subprocess.run([binary, "run", source, "--output", output], capture_output=True, text=True, check=False)
    expect(done.stderr, 0, done.returncode)
    summary = json.loads((output / "summary.json").read_text())
    kept = output / "data" if source.is_dir() else output / "data" / source.name
    return kept, [warning["code"] for warning in summary["warnings"]]


def check_writer(binary: str, writer: Writer, scratch: Path) -> None:
    source = scratch / writer.name
    writer.write(source)
    output, codes = run(binary, source)
    expect("warnings", [], codes)
    writer.check(source, output)
    if source.suffix == ".parquet":
        check_datafusion(source, output)


def check_range_indexes(binary: str, scratch: Path) -> None:
    labelled = pd.DataFrame({"text": list("aabc")}, pd.RangeIndex(1000, 1004, name="doc"))
    engines = [partial(pd.read_parquet, engine=engine) for engine in ("pyarrow", "fastparquet")]
    for name, write, readers in [
        ("index-pyarrow.parquet", labelled.to_parquet, engines),
        ("index-fastparquet.parquet", partial(labelled.to_parquet, engine="fastparquet"), engines),
        ("index.feather", labelled.to_feather, [pd.read_feather]),
    ]:
        write(scratch / name)
        output, codes = run(binary, scratch / name)
        expect(f"{name}: warnings", ["index_dropped"], codes)
        for read in readers:
            expect(f"{name}: index", pd.RangeIndex(3), read(output).index)


def main(binary: str) -> int:
    datasets.disable_progress_bars()
    warnings.filterwarnings("ignore", "The 'fastparquet' engine is deprecated")
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        checks = {writer.name: partial(check_writer, binary, writer, scratch) for writer in writers(scratch / "cache")}
        checks["range indexes"] = partial(check_range_indexes, binary, scratch)
        for name, check in checks.items():
            try:
                check()
                print(f"ok   {name}")
            except (ValueError, AssertionError, OSError) as error:
                print(f"FAIL {name}: {error}")
                failures += 1
    return failures


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1]))
