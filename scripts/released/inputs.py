"""Writes the inputs. Each corpus has a folder first/, and a folder second/ to run --against its output."""

import csv
import json
import random
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from released.command import Json

ORIGINALS = 300
LARGE_ORIGINALS = 30_000


def words(rng: random.Random, count: int) -> str:
    """Every word holds a soft hyphen, which format 1 treats as a separator and later formats drop."""
    return " ".join(f"{rng.getrandbits(12):x}\u00ad{rng.getrandbits(12):x}" for _ in range(count))


def original(number: int) -> Json:
    rng = random.Random(number)
    return {
        "id": f"original-{number}",
        "text": words(rng, 200),
        "vector": [rng.gauss(1, 1) for _ in range(32)],
        "hash": rng.getrandbits(63),
    }


def near_copy(number: int, name: str, change: int) -> Json:
    row = original(number)
    return {
        "id": f"{name}-{number}",
        "text": row["text"][:-1] + "xyz"[change],
        "vector": [row["vector"][0] + 0.01 * change, *row["vector"][1:]],
        "hash": row["hash"] ^ change,
    }


def post(number: int, name: str = "original", change: int = 0, partial: bool = False) -> Json:
    """A row for the flags that format 1 lacked. A partial copy has a different answer and language."""
    text = (near_copy(number, name, change) if change else original(number))["text"]
    answer = words(random.Random(f"{name if partial else 'answer'}-{number}"), 40)
    return {
        "id": f"{name}-{number}",
        "text": text,
        "answer": answer,
        "messages": [{"role": "user", "content": text}, {"role": "assistant", "content": answer}],
        "url": f"https://example.org/{number}",
        "lang": ["de", "en"][(number + partial) % 2],
    }


def passage(number: int) -> str:
    return " ".join(original(number)["text"].split()[50:80])


def write_lines(path: Path, rows: list[Json]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))


def write_parquet_and_lines(folder: Path, rows: list[Json]) -> None:
    write_lines(folder / "b.jsonl", rows[ORIGINALS:])
    pq.write_table(pa.Table.from_pylist(rows[:ORIGINALS]), folder / "a.parquet")


def write_hive(folder: Path, rows: list[Json]) -> None:
    for lang in ("de", "en"):
        texts = [{"id": row["id"], "text": row["text"]} for row in rows if row["lang"] == lang]
        write_lines(folder / f"lang={lang}/a.jsonl", texts)


def write_csv(folder: Path, rows: list[Json]) -> None:
    folder.mkdir(parents=True)
    with (folder / "a.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, ["id", "text", "lang"], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


def write_small_files(folder: Path, rows: list[Json]) -> None:
    for start in range(0, len(rows), 5):
        write_lines(folder / f"{start:03}.jsonl", rows[start : start + 5])


def write_plain(folder: Path) -> None:
    first = [original(i) for i in range(ORIGINALS)] + [near_copy(i, "twin", 1) for i in range(20)]
    write_parquet_and_lines(folder / "first", first)
    write_lines(folder / "second/c.jsonl", [near_copy(i, "later", 2) for i in range(30)] + [original(ORIGINALS)])
    # The first two rows duplicate a row of first/. The others duplicate the row that second/ keeps.
    third = [original(7), near_copy(8, "third", 1), original(ORIGINALS), near_copy(ORIGINALS, "third", 1)]
    write_lines(folder / "third/d.jsonl", [*third, original(ORIGINALS + 1)])


def write_posts(folder: Path) -> None:
    first = [post(i) for i in range(ORIGINALS)]
    first += [post(i, "twin", 1) for i in range(20)] + [post(i, "partial", 1, partial=True) for i in range(20, 30)]
    second = [post(i, "later", 2) for i in range(30)] + [post(i, "partial", 2, partial=True) for i in range(60, 65)]
    second.append(post(ORIGINALS))
    writers: dict[str, Callable[[Path, list[Json]], None]] = {
        "posts": write_parquet_and_lines,
        "hive": write_hive,
        "csv": write_csv,
        "small": write_small_files,
    }
    for name, write in writers.items():
        write(folder / name / "first", first)
        write(folder / name / "second", second)
    (folder / "empty/first").mkdir(parents=True)
    write_lines(folder / "empty/second/a.jsonl", second)


def write_inputs(folder: Path) -> None:
    write_plain(folder / "plain")
    write_posts(folder)
    write_lines(folder / "items.jsonl", [{"id": f"item-{i}", "question": passage(i)} for i in range(50, 55)])
    write_lines(folder / "short-items.jsonl", [{"question": text} for text in ("too", "short", passage(1000))])
    write_lines(folder / "held-out.jsonl", [{"id": f"held-{i}", "page": original(i)["text"]} for i in range(70, 73)])
    large = [{"id": f"original-{i}", "text": words(random.Random(i), 200)} for i in range(LARGE_ORIGINALS)]
    write_lines(folder / "large/a.jsonl", [row for row in large for _ in range(2)])
