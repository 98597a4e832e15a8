"""Holds a build to what a released one wrote and accepted.

usage: check_released.py NEARDUP RELEASED_NEARDUP
"""

import json
import random
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

ORIGINALS = 300
METRICS = {
    "jaccard": ["--column", "text"],
    "characters": ["--column", "text", "--shingle", "char", "--keep", "longest", "--transitive"],
    "simhash": ["--column", "text", "--metric", "simhash", "--max-distance", "12", "--find-only"],
    "cosine": ["--column", "vector", "--metric", "cosine", "--threshold", "0.95"],
    "hyperplane": ["--column", "vector", "--metric", "cosine", "--threshold", "0.95", "--family", "hyperplane"],
    "euclidean": ["--column", "vector", "--metric", "euclidean", "--max-distance", "0.5", "--no-report-text"],
    "manhattan": ["--column", "vector", "--metric", "manhattan", "--max-distance", "2", "--on-bad-row", "keep"],
    "hamming": ["--column", "hash", "--metric", "hamming", "--max-distance", "3", "--seed", "7"],
}

Row = dict[str, Any]


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {otherwise}")


def call(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    expect(done.returncode == 0, f"{command}: {done.stderr}")
    return done.stdout


def run(binary: Path, *arguments: str | Path) -> Row:
    result: Row = json.loads(call(binary, "run", *arguments, "--log-format", "json"))
    return result


def original(number: int) -> Row:
    """Every word holds a soft hyphen, which format 1 takes for a separator and later formats drop."""
    rng = random.Random(number)
    return {
        "id": f"original-{number}",
        "text": " ".join(f"{rng.getrandbits(12):x}\u00ad{rng.getrandbits(12):x}" for _ in range(200)),
        "vector": [rng.gauss(1, 1) for _ in range(32)],
        "hash": rng.getrandbits(63),
    }


def near_copy(number: int, name: str, change: int) -> Row:
    row = original(number)
    return {
        "id": f"{name}-{number}",
        "text": row["text"][:-1] + "xyz"[change],
        "vector": [row["vector"][0] + 0.01 * change, *row["vector"][1:]],
        "hash": row["hash"] ^ change,
    }


def write_lines(path: Path, rows: list[Row]) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))


def write_inputs(folder: Path) -> None:
    write_lines(folder / "first/b.jsonl", [near_copy(i, "twin", 1) for i in range(20)])
    pq.write_table(pa.Table.from_pylist([original(i) for i in range(ORIGINALS)]), folder / "first/a.parquet")
    write_lines(folder / "second/c.jsonl", [near_copy(i, "later", 2) for i in range(30)] + [original(ORIGINALS)])


def contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def check_recognised(new: Path, arguments: list[str | Path], output: Path) -> None:
    before = contents(output)
    expect(run(new, *arguments, "--output", output)["already_done"], f"{output} is not recognised")
    expect(contents(output) == before, f"{output} was changed")


def check_output(new: Path, released: Path, folder: Path, name: str, flags: list[str]) -> None:
    first = folder / name
    expect(run(released, folder / "first", *flags, "--output", first)["removed"] == 20, f"{name}: not 20 twins")
    check_recognised(new, [folder / "first", *flags], first)

    night: list[str | Path] = [folder / "second", "--against", first]
    run(released, *night, "--output", folder / f"{name}-released")
    check_recognised(new, night, folder / f"{name}-released")
    result = run(new, *night, "--output", folder / f"{name}-new")
    expect((result["removed"], result["kept"]) == (30, 1), f"{name}: --against gives {result}")

    for question in (["explain", str(first), "twin-3"], ["explain", str(first), "original-40"]):
        answer = call(released, *question)
        expect("original-" in answer and call(new, *question) == answer, f"{name}: another answer to {question}")
    query = ["query", str(first), "--top", "1", "--json", "--text", str(original(5)[flags[1]])]
    before, now = (json.loads(call(binary, *query)) for binary in (released, new))
    expect(now.pop("note").startswith(before.pop("note")), f"{name}: the note of a query has lost words")
    expect("original-" in str(before) and now == before, f"{name}: another answer to a query")


def check_moved_nights(new: Path, released: Path, folder: Path) -> None:
    """Format 1 does not say where its earlier outputs were."""
    run(released, folder / "first", "--output", folder / "nights/1")
    run(released, folder / "second", "--against", folder / "nights/1", "--output", folder / "nights/2")
    before = call(released, "explain", folder / "nights/2", "later-3")
    (folder / "nights").rename(folder / "archive")
    now = call(new, "explain", folder / "archive/2", "later-3")
    expect("{+" in now and now == before.replace("/nights/", "/archive/"), f"after a move, explain says {now}")


def check_unfinished(new: Path, released: Path, folder: Path) -> None:
    """A file in the place of data/ fails the write stage, and leaves the work files of all stages before it."""
    write_lines(folder / "large/a.jsonl", [original(i // 2) for i in range(60_000)])
    output = folder / "unfinished"
    command: list[str | Path] = [released, "run", folder / "large", "--output", output]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        process.stderr.readline()
        (output / "data").touch()
        process.stderr.read()
    (output / "data").unlink()
    expect((output / "_work/cluster/result").exists(), "the released build left no work files")
    done = subprocess.run([new, *command[1:]], capture_output=True, text=True)
    expect(done.returncode == 0 and "reused" not in done.stderr, f"unfinished work: {done.stderr}")
    expect("30,000 removed" in done.stdout, f"unfinished work: {done.stdout}")

    shutil.rmtree(output)
    run(released, folder / "first", "--output", output)
    other = subprocess.run([new, "run", folder / "first", "--output", output, "--ngram", "4"], capture_output=True)
    expect(other.returncode == 2, "an output of other settings is not refused")


def flags_of(binary: Path, topic: str) -> set[tuple[str, str, bool]]:
    """Each flag's short name and long name, and whether it takes a value."""
    found = re.findall(r"^ +(?:(-\w), )?(--[\w-]+)( \S)?", call(binary, "help", topic), re.MULTILINE)
    return {(short, name, bool(value)) for short, name, value in found}


def check_flags(new: Path, released: Path) -> None:
    for command in ("run", "tune", "explain", "query", "version"):
        before = flags_of(released, command)
        lost = before - flags_of(new, command)
        if command == "run":
            # Beam's flags are listed apart, so only a call shows that run takes them.
            of_beam = flags_of(new, "beam")
            call(new, "run", *(f"{name}=1" for _, name, _ in of_beam), "--help")
            lost -= of_beam
        expect(before and not lost, f"{command} has lost {lost}")


def main(new: Path, released: Path) -> None:
    check_flags(new, released)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder)
        for name, flags in METRICS.items():
            check_output(new, released, folder, name, flags)
            print(f"ok {name}")
        check_moved_nights(new, released, folder)
        check_unfinished(new, released, folder)
    print("ok unfinished work")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
