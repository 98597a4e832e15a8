"""Reading and writing the corpora's Parquet files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq


def parquet_files(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.parquet"))


def tables(folder: Path, columns: list[str] | None = None) -> Iterator[tuple[str, pa.Table]]:
    for file in parquet_files(folder):
        yield file.name, pq.read_table(file, columns=columns)


def write_parquet(table: pa.Table, file: Path, group_rows: int = 1000) -> None:
    pq.write_table(table, file, row_group_size=group_rows, compression="snappy")


def write_numbered(folder: Path, first: int, column: str, values: pa.Array, group_rows: int) -> None:
    """Writes one file of a generated corpus, whose ids count from first."""
    table = pa.table({"id": np.arange(first, first + len(values)), column: values})
    file = folder / f"{first:09}.parquet"
    pq.write_table(table, file, row_group_size=group_rows, compression="snappy", use_dictionary=False)


def text_bytes(folder: Path) -> int:
    return sum(pc.sum(pc.binary_length(table["text"])).as_py() or 0 for _, table in tables(folder, ["text"]))


def stored_bytes(folder: Path) -> int:
    return sum(file.stat().st_size for file in parquet_files(folder))


def row_count(folder: Path) -> int:
    return sum(pq.read_metadata(file).num_rows for file in parquet_files(folder))
