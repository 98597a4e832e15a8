"""The Debian corpus in other shapes."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmark.corpora import debian
from benchmark.corpora.files import tables, write_parquet
from benchmark.workshop import Workshop


def json_lines(shop: Workshop) -> Path:
    def write(folder: Path) -> None:
        for name, table in tables(debian.part(shop)):
            with (folder / name).with_suffix(".jsonl").open("w", encoding="utf-8") as file:
                file.writelines(json.dumps(row, ensure_ascii=False) + "\n" for row in table.to_pylist())

    return shop.corpus(f"{debian.label(shop)}-jsonl", write)


def one_file(shop: Workshop, one_row_group: bool) -> Path:
    def write(folder: Path) -> None:
        table = pa.concat_tables(table for _, table in tables(debian.part(shop)))
        write_parquet(table, folder / "all.parquet", len(table) if one_row_group else 1000)

    return shop.corpus(f"{debian.label(shop)}-{'one-group' if one_row_group else 'one-file'}", write)


def ten_times(shop: Workshop) -> Path:
    """Ten copies of the corpus. Each has the original's duplicates, but no row duplicates one of another copy."""

    def write(folder: Path) -> None:
        for name, table in tables(debian.part(shop)):
            for copy in range(10):
                write_parquet(with_letters_shifted(table, copy), folder / f"{copy}-{name}")

    return shop.corpus(f"{debian.label(shop)}-ten-times", write)


def increment(shop: Workshop) -> Path:
    """The input of an incremental run, a tenth of the corpus in size: 80% new rows and 20% repeats of old ones."""

    def write(folder: Path) -> None:
        for name, table in tables(debian.part(shop)):
            rows = np.arange(0, len(table), 10)
            repeated = np.arange(len(rows)) % 5 == 4
            new = with_letters_shifted(table.take(rows[~repeated]), 1)
            write_parquet(pa.concat_tables([new, table.take(rows[repeated])]), folder / f"new-{name}")

    return shop.corpus(f"{debian.label(shop)}-night", write)


def with_letters_shifted(table: pa.Table, shift: int) -> pa.Table:
    """Replaces Latin, Cyrillic and Han letters by others of the same script and size."""
    text = table["text"].combine_chunks()
    validity, offsets, buffer = text.buffers()
    data = np.frombuffer(buffer, np.uint8)

    stride = 1 + 2 * (shift // 26)  # up to 156 shifts, it shares no factor with 26
    latin = np.arange(256, dtype=np.uint8)
    for first in b"aA":
        latin[first : first + 26] = first + (np.arange(26) * stride + shift) % 26
    shifted = latin[data]

    # Rotating the low four bits of a character's last byte keeps it in its script.
    cyrillic = np.flatnonzero((data[:-1] == 0xD0) & (data[1:] >= 0x90)) + 1
    cyrillic_tail = np.flatnonzero((data[:-1] == 0xD1) & (data[1:] < 0x90)) + 1
    han = np.flatnonzero((data[:-2] >= 0xE4) & (data[:-2] <= 0xE9)) + 2
    for last in (cyrillic, cyrillic_tail, han):
        shifted[last] = data[last] & 0xF0 | (data[last] + shift) & 0x0F

    changed = pa.Array.from_buffers(
        text.type, len(text), [validity, offsets, pa.py_buffer(shifted)], offset=text.offset
    )
    return table.set_column(table.schema.get_field_index("text"), "text", changed)
