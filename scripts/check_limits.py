"""Runs inputs at and past the stated limits, under a cap on memory and time.

usage: check_limits.py NEARDUP
"""

import bz2
import gzip
import lzma
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

MIB = 1 << 20
MEMORY_CAP, SECONDS_CAP = 4096 * MIB, 120


def large_duplicates() -> list[str]:
    rng = random.Random(1)
    text = " ".join(f"{rng.getrandbits(28):07x}" for _ in range(MIB // 8)) + " "
    return [text * 256, text * 256 + "and one more thing"]


def large_parquet(path: Path) -> None:
    pq.write_table(pa.table({"text": large_duplicates()}), path, row_group_size=1, write_statistics=False)


def large_json(path: Path) -> None:
    with path.open("w") as file:
        for text in large_duplicates():
            file.writelines(['{"text": "', text, '"}\n'])


COMPRESS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.compress,
    ".xz": lzma.compress,
    ".bz2": bz2.compress,
    ".lz4": lambda data: bytes(pa.compress(data, "lz4")),
}


def endless_line(path: Path) -> None:
    """Writes 16 GiB in one row, as concatenated compressed streams."""
    start = b'{"text": "' if "jsonl" in path.name else b'text\n"'
    compress = COMPRESS[path.suffix]
    path.write_bytes(compress(start) + compress(b"a" * 16 * MIB) * 1024)


def zstd_window(exponent: int, path: Path) -> None:
    """100 MiB in a frame that asks for a window of 2 ** exponent bytes."""
    with pa.output_stream(path, compression="zstd") as file:
        file.write(b'{"text": "owl", "padding": "%s"}\n' % (b"a" * MIB) * 100)
    frame = bytearray(path.read_bytes())
    frame[5] = exponent - 10 << 3
    path.write_bytes(frame)


def write_arrow(table: pa.Table, path: Path) -> None:
    with pa.ipc.new_file(path, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table, max_chunksize=1)


def large_arrow(path: Path) -> None:
    write_arrow(pa.table({"text": large_duplicates()}), path)


def oversized_arrow_value(path: Path) -> None:
    write_arrow(pa.table({"text": ["a" * 513 * MIB]}), path)


def oversized_batch(path: Path) -> None:
    """9 GiB in one batch, from columns that share their memory."""
    zeros = pa.array([bytes(256 * MIB)])
    write_arrow(pa.table({"text": ["a"]} | {f"c{number}": zeros for number in range(36)}), path)


def oversized_value(path: Path) -> None:
    pq.write_table(pa.table({"text": ["a" * 513 * MIB]}), path, compression="zstd", write_statistics=False)


def oversized_page(path: Path) -> None:
    texts = pa.array(["a" * 64 * MIB]).take([0] * 17)
    options = {"use_dictionary": False, "write_statistics": False, "data_page_size": 2000 * MIB}
    pq.write_table(pa.table({"text": texts}), path, compression="zstd", **options)


def deep_json(path: Path) -> None:
    path.write_text('{"text": "a"}\n{"text": "b", "deep": ' + "[" * 10**6 + "]" * 10**6 + "}\n")


def deep_parquet(path: Path) -> None:
    deep = pa.array([1])
    for _ in range(110):
        deep = pa.StructArray.from_arrays([deep], ["inner"])
    pq.write_table(pa.table({"text": ["a"], "deep": deep}), path, store_schema=False)


# The file, how it is made, the exit status, and what must be printed.
CASES: list[tuple[str, Callable[[Path], None], int, str]] = [
    ("256-mib.parquet", large_parquet, 0, "1 removed"),
    ("256-mib.jsonl", large_json, 0, "1 removed"),
    ("endless.jsonl.gz", endless_line, 1, "640 MiB"),
    ("endless.csv.gz", endless_line, 1, "MiB"),
    ("endless.jsonl.xz", endless_line, 1, "640 MiB"),
    ("endless.jsonl.bz2", endless_line, 1, "640 MiB"),
    ("endless.jsonl.lz4", endless_line, 1, "640 MiB"),
    ("2-gib-window.jsonl.zst", partial(zstd_window, 31), 0, "99 removed"),
    ("4-gib-window.jsonl.zst", partial(zstd_window, 32), 1, "2 GiB"),
    ("256-mib.arrow", large_arrow, 0, "1 removed"),
    ("value.arrow", oversized_arrow_value, 1, "512 MiB"),
    ("batch.arrow", oversized_batch, 1, "8 GiB"),
    ("value.parquet", oversized_value, 1, "512 MiB"),
    ("page.parquet", oversized_page, 1, "limit"),
    ("deep.jsonl", deep_json, 1, "line 2"),
    ("deep.parquet", deep_parquet, 1, "100"),
]


def cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))


def check(binary: str, name: str, write: Callable[[Path], None], status: int, wanted: str) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch, name))
        command = [binary, "run", name, "--output", "out", "--memory", "2GiB", "--workers", "2"]
        started = time.monotonic()
        done = subprocess.run(
            command, cwd=scratch, capture_output=True, text=True, timeout=SECONDS_CAP, preexec_fn=cap_memory
        )
        message = done.stderr.splitlines()[-1] if done.returncode else done.stdout.splitlines()[0]
        finished = Path(scratch, "out/_SUCCESS").exists()
    good = done.returncode == status and wanted in message and (finished if status == 0 else name in message)
    print(f"{'ok  ' if good else 'FAIL'} {name}, {time.monotonic() - started:.1f} s: {message[:250]}")
    return good


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(not all([check(str(Path(sys.argv[1]).resolve()), *case) for case in CASES]))
