"""The commands whose outputs are checked. Their paths are relative to the folder of inputs."""

import json
from dataclasses import dataclass

from released.inputs import original, post

ROW = original(5) | post(5)


@dataclass(frozen=True)
class Case:
    name: str
    flags: str
    corpus: str = "plain"
    # The rows that a run removes from first/, and those that a run --against its output removes from second/ and keeps.
    removed: int = 20
    later: tuple[int, int] = (30, 1)
    # The ids to explain, and a query that finds original-5.
    ids: tuple[str, ...] = ("twin-3", "original-40")
    query: str = ROW["text"]


def with_partial_copies(name: str, flags: str, query: str = ROW["text"], corpus: str = "posts") -> Case:
    """The flags compare the answer or the language, so partial copies are kept."""
    return Case(name, flags, corpus, removed=20, later=(30, 6), query=query)


def without_partial_copies(name: str, flags: str, query: str = ROW["text"], corpus: str = "posts") -> Case:
    return Case(name, flags, corpus, removed=30, later=(35, 1), query=query)


def as_query(*columns: str) -> str:
    return json.dumps({column: ROW[column] for column in columns})


VECTOR, CHAT = str(ROW["vector"]), json.dumps(ROW["messages"])
ITEMS = "--decontaminate items.jsonl --decontaminate-column question"

SINCE_FORMAT_1 = [
    Case("jaccard", "--column text"),
    Case("characters", "--column text --shingle char --keep longest --transitive"),
    Case("simhash", "--column text --metric simhash --max-distance 12 --find-only"),
    Case("cosine", "--column vector --metric cosine --threshold 0.95", query=VECTOR),
    Case("hyperplane", "--column vector --metric cosine --threshold 0.95 --family hyperplane", query=VECTOR),
    Case("euclidean", "--column vector --metric euclidean --max-distance 0.5 --no-report-text", query=VECTOR),
    Case("manhattan", "--column vector --metric manhattan --max-distance 2 --on-bad-row keep", query=VECTOR),
    Case("hamming", "--column hash --metric hamming --max-distance 3 --seed 7", query=str(ROW["hash"])),
]

SINCE_FORMAT_2 = [
    with_partial_copies("chats", "--column messages", CHAT),
    without_partial_copies("roles", "--column messages --roles user", CHAT),
    with_partial_copies("columns", "--column text --column answer", as_query("text", "answer")),
    with_partial_copies("within-column", "--within lang"),
    with_partial_copies("within-folder", "--within lang", corpus="hive"),
    without_partial_copies("exact", "--metric exact --column url", ROW["url"]),
    with_partial_copies("exact-columns", "--metric exact --column url --column lang", as_query("url", "lang")),
    without_partial_copies("write-removed", "--write-removed"),
    without_partial_copies("csv", "--write-removed", corpus="csv"),
    without_partial_copies("small-files", "", corpus="small"),
    # The release gives the warnings role_not_seen and items_too_short.
    without_partial_copies(
        "warnings",
        "--column messages --roles user,critic --decontaminate short-items.jsonl --decontaminate-column question",
        CHAT,
    ),
    Case("decontaminate", ITEMS, "posts", removed=35, later=(35, 1), ids=("twin-3", "original-40", "original-50")),
    Case(
        "no-dedup",
        f"--no-dedup {ITEMS} --against held-out.jsonl --against-column page",
        "posts",
        removed=8,
        later=(35, 1),
        ids=("original-50", "original-70"),
    ),
    Case("allow-empty", "--allow-empty", "empty", removed=0, later=(0, 36), ids=()),
]
