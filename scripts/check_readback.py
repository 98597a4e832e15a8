#!/usr/bin/env python3
"""Check that pyarrow and DuckDB read back what neardup writes.

Usage: check_readback.py NEARDUP_BINARY

Writes Parquet files of many kinds with planted exact duplicates, runs neardup on
them, and compares each output with its input without the duplicates.
Needs pyarrow and duckdb.
"""

import argparse
import datetime
import decimal
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 300
SMALL_PAGES = {"data_page_size": 2048, "write_batch_size": 16, "row_group_size": 100}
CODECS = ("none", "snappy", "gzip", "brotli", "zstd", "lz4")


class Mismatch(Exception):
    """An output is not its input without the duplicates."""


def texts(seed: str, words: int = 30) -> list[str | None]:
    """Unrelated texts, some null, with copies among the middle and last rows."""
    rng = random.Random(seed)
    rows: list[str | None] = []
    for row in range(ROWS):
        if 120 <= row < 160 or (row >= 100 and row % 37 == 0):
            rows.append(rows[rng.randrange(100)])
        elif row % 29 == 28:
            rows.append(None)
        else:
            rows.append(" ".join(f"w{rng.randrange(5000)}" for _ in range(words)))
    return rows


def column(kind: Any, value: Callable[[int], object]) -> Any:
    return pa.array([None if i % 11 == 5 else value(i) for i in range(ROWS)], kind)


def narrow_table(seed: str, words: int = 30) -> Any:
    return pa.table({"id": range(ROWS), "text": texts(seed, words)})


def wide_table(seed: str) -> Any:
    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    point = pa.struct([("x", pa.int32()), ("tags", pa.list_(pa.string()))])
    table = narrow_table(seed)
    for name, values in {
        "label": column(pa.string(), lambda i: f"é{i % 150:03}"),
        "category": column(pa.string(), lambda i: "abc"[i % 3]).dictionary_encode(),
        "flag": column(pa.bool_(), lambda i: i % 3 == 0),
        "small": column(pa.int8(), lambda i: i % 256 - 128),
        "huge": column(pa.uint64(), lambda i: 2**63 - 150 + i),
        "score": column(pa.float64(), lambda i: (i - 150) / 7),
        "half": column(pa.float32(), lambda i: (i - 150) / 4).cast(pa.float16()),
        "price": column(pa.decimal128(20, 2), lambda i: decimal.Decimal(i - 150) / 4),
        "seen": column(pa.timestamp("ns"), lambda i: start + datetime.timedelta(i)),
        "digest": column(pa.binary(4), lambda i: (i * 14_000_000).to_bytes(4, "big")),
        "nothing": pa.nulls(ROWS),
        "vector": pa.array([[i, 1, 2] for i in range(ROWS)], pa.list_(pa.float32(), 3)),
        "grid": column(pa.list_(pa.list_(pa.int64())), lambda i: [[i, None], []] * (i % 3)),
        "counts": column(pa.map_(pa.string(), pa.int32()), lambda i: [(f"k{i}", i)]),
        "points": column(pa.list_(point), lambda i: [{"x": i, "tags": ["t"] * (i % 4)}]),
    }.items():
        table = table.append_column(name, values)
    fields = [
        field.with_metadata({"PARQUET:field_id": str(number), "note": field.name})
        for number, field in enumerate(table.schema, 1)
    ]
    return table.cast(pa.schema(fields, metadata={"origin": seed, "empty": ""}))


def pyarrow_options() -> Iterator[tuple[str, dict[str, Any]]]:
    for codec in CODECS:
        for version in ("1.0", "2.0"):
            yield (
                f"{codec}-v{version}",
                {"compression": codec, "data_page_version": version},
            )
    yield "plain", {"use_dictionary": False}
    yield "dictionary-fallback", {"dictionary_pagesize_limit": 4096}
    for encoding in ("DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"):
        encodings = {
            "text": encoding,
            "id": "DELTA_BINARY_PACKED",
            "score": "BYTE_STREAM_SPLIT",
        }
        yield encoding.lower(), {"use_dictionary": False, "column_encoding": encodings}
    yield "int96", {"use_deprecated_int96_timestamps": True}
    yield "legacy-lists", {"use_compliant_nested_type": False}
    yield "indexed", {"write_page_index": True, "write_page_checksum": True}
    yield "sorted", {"sorting_columns": [pq.SortingColumn(0)]}
    yield "no-statistics", {"write_statistics": False, "store_schema": False}


def write_varied(folder: Path) -> None:
    for name, options in pyarrow_options():
        pq.write_table(wide_table(name), folder / f"{name}.parquet", **SMALL_PAGES, **options)
    for codec in ("uncompressed", "snappy", "gzip", "brotli", "zstd", "lz4_raw"):
        for version in ("v1", "v2"):
            name = f"duckdb-{codec}-{version}"
            duckdb.register("source", wide_table(name).drop_columns("half"))
            duckdb.execute(
                f"COPY source TO ? (FORMAT parquet, COMPRESSION {codec},"
                f" PARQUET_VERSION {version}, FIELD_IDS 'auto', KV_METADATA {{a: 'b'}})",
                [str(folder / f"{name}.parquet")],
            )
    pq.write_table(narrow_table("long", words=2000), folder / "long-documents.parquet")
    binary = pa.schema([("id", pa.uint32()), ("text", pa.binary())])
    pq.write_table(narrow_table("binary").cast(binary), folder / "binary.parquet")
    pq.write_table(narrow_table("none").slice(0, 0), folder / "zero-rows.parquet")
    nulls = pa.table({"id": range(3), "text": pa.nulls(3)})
    pq.write_table(nulls, folder / "null-type.parquet")
    for name in ("twin-a", "twin-b"):
        pq.write_table(narrow_table("twin").drop_null(), folder / f"{name}.parquet")


def write_hive(folder: Path) -> None:
    table = narrow_table("hive").append_column("lang", [["de", "en", "ja"] * (ROWS // 3)])
    pq.write_to_dataset(table, folder, partition_cols=["lang"])


def write_struct(folder: Path) -> None:
    pages = [{"body": text, "size": row} for row, text in enumerate(texts("struct"))]
    table = pa.table({"id": range(ROWS), "page": pages})
    pq.write_table(table, folder / "struct.parquet", **SMALL_PAGES)


def expect(what: str, want: object, got: object) -> None:
    if want != got:
        raise Mismatch(f"{what}: want {want!r:.300}, got {got!r:.300}")


def first_occurrences(source: Path, name: str, seen: set[bytes]) -> list[int]:
    kept = []
    values = pq.ParquetFile(source).read().flatten()[name].to_pylist()
    for row, value in enumerate(values):
        text = value.encode() if isinstance(value, str) else value
        if text is None or text not in seen:
            kept.append(row)
            seen.add(text)
    return kept


def check_pyarrow(source: Path, output: Path, kept: list[int]) -> None:
    before = pq.ParquetFile(source)
    after = pq.ParquetFile(output, page_checksum_verification=True)
    expect("Parquet schema", True, before.schema.equals(after.schema))
    same_schema = before.schema_arrow.equals(after.schema_arrow, check_metadata=True)
    expect("Arrow schema and field ids", True, same_schema)
    expect("key-value metadata", before.metadata.metadata, after.metadata.metadata)
    if kept:
        orders = [file.metadata.row_group(0).sorting_columns for file in (before, after)]
        expect("sorting columns", *orders)
    want = before.read().take(pa.array(kept, pa.int64()))
    expect("pyarrow's rows", want.to_pylist(), after.read().to_pylist())
    for name in {"id", "text", "label", "score", "price", "seen"} & set(want.column_names):
        for value in probes(want[name].drop_null()):
            got = pq.read_table(output, filters=[(name, "==", value)], partitioning=None)
            matches = want[name].to_pylist().count(value.as_py())
            expect(f"pyarrow's rows with {name} = {value}", matches, got.num_rows)


def probes(values: Any) -> list[Any]:
    """Values at the edges of row groups and of the planted duplicates, where the statistics change."""
    return [values[i] for i in (0, 100, 121, len(values) - 1) if 0 <= i < len(values)]


def query(sql: str, file: Path, *parameters: object) -> list[Any]:
    source = "read_parquet(?, hive_partitioning = false)"
    return list(duckdb.execute(sql.format(source), [str(file), *parameters]).fetchall())


def check_duckdb(source: Path, output: Path, kept: list[int]) -> None:
    describe, select = "DESCRIBE FROM {}", "SELECT COLUMNS(*)::VARCHAR FROM {}"
    columns = query(describe, source)
    expect("DuckDB's schema", columns, query(describe, output))
    rows = query(select, source)
    want = [rows[row] for row in kept]
    expect("DuckDB's rows", want, query(select, output))
    for index, (name, kind, *_) in enumerate(columns):
        if name in {
            "id",
            "text",
            "label",
            "flag",
            "small",
            "huge",
            "score",
            "half",
            "price",
        }:
            values = [row[index] for row in want]
            for value in [None, *probes(values)]:
                test, parameters = ("IS NULL", []) if value is None else (f"= ?::{kind}", [value])
                got = query(
                    f"SELECT count(*) FROM {{}} WHERE {name} {test}",
                    output,
                    *parameters,
                )
                expect(
                    f"DuckDB's rows with {name} = {value}",
                    [(values.count(value),)],
                    got,
                )


def check_case(binary: Path, write: Callable[[Path], None], name: str) -> int:
    """Run one folder through neardup and return the number of failures."""
    with tempfile.TemporaryDirectory() as scratch:
        inputs, output = Path(scratch, "in"), Path(scratch, "out")
        inputs.mkdir()
        write(inputs)
        command = [
            str(binary),
            "run",
            str(inputs),
            "--output",
            str(output),
            "--column",
            name,
        ]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        if run.returncode != 0:
            print(f"FAIL {write.__name__}: exit {run.returncode}\n{run.stderr}")
            return 1
        failures, removed = 0, 0
        seen: set[bytes] = set()
        sources = sorted(inputs.rglob("*.parquet"), key=bytes)
        for source in sources:
            relative = source.relative_to(inputs)
            kept = first_occurrences(source, name, seen)
            removed += pq.read_metadata(source).num_rows - len(kept)
            try:
                check_pyarrow(source, output / "data" / relative, kept)
                check_duckdb(source, output / "data" / relative, kept)
            except (Mismatch, OSError, pa.ArrowException, duckdb.Error) as error:
                print(f"FAIL {relative}: {error}")
                failures += 1
        print(f"{write.__name__}: {len(sources)} files, {removed} duplicates, {failures} failures")
        return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the neardup binary to check")
    binary = parser.parse_args().binary.resolve()
    cases = [(write_varied, "text"), (write_hive, "text"), (write_struct, "page.body")]
    return 1 if sum(check_case(binary, write, name) for write, name in cases) else 0


if __name__ == "__main__":
    sys.exit(main())
