"""Runs inputs at and past the stated limits, under a cap on memory and time.

usage: check_limits.py NEARDUP [CASE...]
"""

import bz2
import gzip
import json
import lzma
import random
import resource
import struct
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

MIB = 1 << 20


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
    ".zst": lambda data: bytes(pa.compress(data, "zstd")),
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


def write_arrow(table: pa.Table, path: Path, batch_rows: int = 1) -> None:
    with pa.ipc.new_file(path, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table, max_chunksize=batch_rows)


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


def dictionary_deltas(path: Path) -> None:
    """Each of 10,000 batches adds a value to a dictionary of up to 10 MB."""
    values = pa.array([f"{number:01000}" for number in range(10_000)])
    schema = pa.schema({"text": pa.string(), "label": pa.dictionary(pa.int64(), pa.string())})
    with pa.ipc.new_stream(path, schema, options=pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True)) as writer:
        for row in range(len(values)):
            label = pa.DictionaryArray.from_arrays([row], values[: row + 1])
            writer.write_batch(pa.record_batch([[f"row {row // 2}"], label], schema=schema))


def shared_views(path: Path) -> None:
    """20,000 views of one text of 100 kB."""
    views = struct.pack("<i4sii", 100_000, b"aaaa", 0, 0) * 20_000
    shared = pa.Array.from_buffers(pa.string_view(), 20_000, [None, pa.py_buffer(views), pa.py_buffer(b"a" * 100_000)])
    table = pa.table({"text": [f"row {row // 2}" for row in range(20_000)], "shared": shared})
    with pa.ipc.new_file(path, table.schema) as writer:
        writer.write_table(table)


def damaged_length(path: Path) -> None:
    """A buffer of 1 MB declares 7 GiB."""
    text = random.Random(1).randbytes(500_001).hex()
    with pa.ipc.new_file(
        path, pa.schema({"text": pa.string()}), options=pa.ipc.IpcWriteOptions(compression="lz4")
    ) as w:
        w.write_table(pa.table({"text": [text]}))
    declared, damaged = (struct.pack("<qI", size, 0x184D2204) for size in (len(text), 7 << 30))
    path.write_bytes(path.read_bytes().replace(declared, damaged))


def rare_arrow_types(path: Path) -> None:
    pl.DataFrame({"text": ["a", "a"], "id": pl.Series([2**100, 1], dtype=pl.Int128)}).write_ipc(path / "a.arrow")
    write_arrow(pa.table({"text": ["b", "b", "c"], "nothing": pa.array([b""] * 3, pa.binary(0))}), path / "b.arrow", 3)


def xz_dictionaries(path: Path) -> None:
    """Small files that each declare a dictionary of 1.5 GiB."""
    stream = bytearray(lzma.compress(b'{"text": "owl"}\n' * 2))
    stream[16] = 37
    stream[20:24] = struct.pack("<I", zlib.crc32(stream[12:20]))
    for number in range(8):
        (path / f"{number}.jsonl.xz").write_bytes(stream)


def tiny_files(path: Path) -> None:
    for suffix, compress in COMPRESS.items():
        stored = compress(b'{"text": "owl"}\n{"text": "lark"}\n')
        for number in range(1000):
            (path / f"{number}.jsonl{suffix}").write_bytes(stored)


def books(path: Path) -> None:
    """Three editions each of books of 1 and 4 MB."""
    rng = random.Random(1)
    with path.open("w") as file:
        for words in [500_000, 125_000] * 3:
            text = " ".join(f"{rng.getrandbits(28):07x}" for _ in range(words))
            file.writelines(json.dumps({"text": f"edition {edition} {text}"}) + "\n" for edition in range(3))


def two_rows(path: Path) -> None:
    path.write_text('{"text": "owl"}\n' * 2)


@dataclass(frozen=True)
class Case:
    """A name without an extension is a folder. `wanted` must be printed."""

    name: str
    write: Callable[[Path], None]
    status: int
    wanted: str
    flags: str = "--memory 2GiB"
    resident_mib: int = 4096
    processor_seconds: int = 120
    output_mib: int = 1024
    # The error that the system gives for syncing the output folder.
    sync_error: str = ""


# A run may take 1.25 times its budget.
small = partial(Case, flags="--memory 256MiB", resident_mib=320, processor_seconds=15)

CASES = [
    Case("256-mib.parquet", large_parquet, 0, "1 removed"),
    Case("256-mib.jsonl", large_json, 0, "1 removed"),
    Case("endless.jsonl.gz", endless_line, 1, "640 MiB"),
    Case("endless.csv.gz", endless_line, 1, "MiB"),
    Case("endless.jsonl.xz", endless_line, 1, "640 MiB"),
    Case("endless.jsonl.bz2", endless_line, 1, "640 MiB"),
    Case("endless.jsonl.lz4", endless_line, 1, "640 MiB"),
    Case("2-gib-window.jsonl.zst", partial(zstd_window, 31), 0, "99 removed"),
    Case("4-gib-window.jsonl.zst", partial(zstd_window, 32), 1, "2 GiB"),
    Case("256-mib.arrow", large_arrow, 0, "1 removed"),
    Case("value.arrow", oversized_arrow_value, 1, "512 MiB"),
    Case("batch.arrow", oversized_batch, 1, "8 GiB"),
    Case("value.parquet", oversized_value, 1, "512 MiB"),
    Case("page.parquet", oversized_page, 1, "limit"),
    Case("deep.jsonl", deep_json, 1, "line 2"),
    Case("deep.parquet", deep_parquet, 1, "100"),
    small("deltas.arrow", dictionary_deltas, 0, "5,000 removed"),
    small("views.arrow", shared_views, 0, "10,000 removed", output_mib=2),
    small("length.arrow", damaged_length, 1, "impossible size"),
    small("rare-arrow-types", rare_arrow_types, 0, "2 removed"),
    small("xz-dictionaries", xz_dictionaries, 0, "15 removed"),
    small("tiny-files", tiny_files, 0, "9,998 removed", resident_mib=160, processor_seconds=10),
    small("books.jsonl", books, 0, "12 removed", flags="--memory 256MiB --shingle char"),
    small("cannot-sync.jsonl", two_rows, 0, "1 removed", sync_error="EINVAL"),
]


def run(case: Case, binary: str, scratch: Path) -> tuple[int, str, int, float]:
    """Returns the exit status, what was printed, the peak of resident memory in MiB, and the processor time."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (4096 * MIB, 4096 * MIB))
        resource.setrlimit(resource.RLIMIT_CPU, (case.processor_seconds, case.processor_seconds))

    # A child of this large process would start with its peak of memory, so GNU time measures its own child.
    command = ["/usr/bin/time", "--quiet", "--output=used", "--format=%M %U %S"]
    if case.sync_error:
        command += ["strace", "-fo/dev/null", f"-P{scratch}/out", f"-einject=fsync:error={case.sync_error}"]
    command += [binary, "run", case.name, "--output", "out", "--workers", "2", *case.flags.split()]
    done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, timeout=300, preexec_fn=cap)
    kib, user, system = (scratch / "used").read_text().split()
    message = done.stderr.splitlines()[-1] if done.returncode else done.stdout.splitlines()[0]
    return done.returncode, message, int(kib) // 1024, float(user) + float(system)


def check(binary: str, case: Case) -> bool:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if "." not in case.name:
            (scratch / case.name).mkdir()
        case.write(scratch / case.name)
        status, message, resident_mib, seconds = run(case, binary, scratch)
        finished = (scratch / "out/_SUCCESS").exists()
        written = sum(file.stat().st_size for file in scratch.glob("out/data/*"))
    good = status == case.status and case.wanted in message and (finished if status == 0 else case.name in message)
    good = good and resident_mib <= case.resident_mib and written <= case.output_mib * MIB
    print(f"{'ok  ' if good else 'FAIL'} {case.name}, {seconds:.1f} s, {resident_mib} MiB: {message[:250]}", flush=True)
    return good


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    chosen = [case for case in CASES if case.name in sys.argv[2:] or len(sys.argv) == 2]
    sys.exit(not chosen or not all([check(str(Path(sys.argv[1]).resolve()), case) for case in chosen]))
