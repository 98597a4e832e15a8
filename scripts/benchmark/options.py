"""The command line."""

import argparse
import os
from dataclasses import dataclass
from pathlib import Path

SUITES = {
    "copy": "neardup against a DuckDB copy of the same files",
    "crawl": "the same on short pages, of which few are removed",
    "files": "thousands of one-row files against a synced copy of them",
    "char": "--shingle char against words",
    "zstd": "one .jsonl.zst file against eight",
    "peers": "seven other tools: speed, memory and mistakes",
    "scripts": "Chinese, Russian and 100-byte texts against English",
    "jsonl": "JSON Lines against Parquet",
    "workers": "2 workers against 1",
    "memory": "ten times the corpus, and 50 million short texts, under --memory 1GiB",
    "crowds": "crowds of pages against unrelated ones, and of embeddings against NumPy",
    "millions": "a million copies, variants and template pages against 100,000, and ten million copies",
    "theme": "the parallelism of a crawl with one theme, at 600,000 and 3 million pages",
    "forms": "100,000 filled forms on 2 workers against 1",
    "topic": "400,000 embeddings of one topic against NumPy",
    "fields": "rows that share most of their fields against unrelated rows",
    "short": "200 million short texts under --memory 4GiB, which need 60 GB of disk",
    "chats": "a million chats under one system prompt against 100,000, and against plain texts",
    "spellings": "chats with tool calls, and chats stored as strings, against plain lists of turns",
    "leaks": "--decontaminate against a run without it, and against datatrove's n-gram filter",
    "nightly": "adding 10% with --against, against a full run",
    "vectors": "a million embeddings against FAISS",
    "index": "the Go library's index against datasketch's",
}
PEERS = ["daft", "rensa", "gaoya", "fastsketch", "datasketch", "text-dedup", "datatrove"]


@dataclass(frozen=True)
class Options:
    suites: list[str]
    peers: list[str]
    cache: Path
    results: Path
    debian: Path | None
    binary: Path | None
    scale: float
    repeats: int
    timeout: float


def parse() -> Options:
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description="Measures neardup and prints each ratio next to its target. Exits 1 if anything failed to run.",
        epilog="suites:\n" + "\n".join(f"  {name:9}{what}" for name, what in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "neardup-bench"
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="default: all")
    add("--cache", type=Path, default=cache, metavar="DIR", help="corpora and environments (default: %(default)s)")
    add("--results", type=Path, metavar="DIR", help="for the JSON and the plot (default: CACHE/results)")
    add("--debian", type=Path, metavar="DIR", help="an existing Debian corpus (default: build one with apt-get)")
    add("--binary", type=Path, metavar="FILE", help="the neardup to measure (default: build this tree)")
    add("--peer", action="append", choices=PEERS, help="run only this peer; repeatable")
    add("--scale", type=float, default=1.0, help="shrink every corpus, to 0.01 for a smoke test")
    add("--repeats", type=int, default=3, help="runs to take the median of (default: %(default)s)")
    add("--timeout", type=float, default=1800, metavar="SECONDS", help="for one run (default: %(default)s)")
    given = parser.parse_args()
    if unknown := [name for name in given.suites if name not in SUITES]:
        parser.error(f"unknown suite {unknown[0]}; choose from {', '.join(SUITES)}")
    if not 0 < given.scale <= 1 or given.repeats < 1:
        parser.error("--scale must be above 0 and at most 1, and --repeats at least 1")
    return Options(
        suites=given.suites or list(SUITES),
        peers=given.peer or PEERS,
        cache=given.cache.resolve(),
        results=(given.results or given.cache / "results").resolve(),
        debian=given.debian and given.debian.resolve(),
        binary=given.binary and given.binary.resolve(),
        scale=given.scale,
        repeats=given.repeats,
        timeout=given.timeout,
    )
