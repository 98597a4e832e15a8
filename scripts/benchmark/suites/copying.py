"""neardup against a plain copy of the same files."""

import statistics
from pathlib import Path

from benchmark.corpora import crawl, debian
from benchmark.corpora.files import row_count, stored_bytes
from benchmark.measure import printed_json
from benchmark.report import Report
from benchmark.workshop import Workshop, outcome

# DuckDB's default, and a size at which it writes faster and with less memory.
USUAL_GROUP_ROWS, SMALL_GROUP_ROWS = "122880", "2048"


def bytes_per_row(folder: Path) -> int:
    return round(stored_bytes(folder) / row_count(folder))


def duckdb_seconds(shop: Workshop, report: Report, corpus: Path, group_rows: str) -> float:
    command = [*shop.python_program("harness", "duckdb_copy"), corpus, group_rows]
    with shop.repeat("DuckDB", command) as (usage, printed, _):
        # DuckDB times itself, because counting Python's start-up would favour neardup.
        seconds: float = statistics.median(printed_json(output) for output in printed)
    report.add(f"DuckDB copy, row groups of {group_rows}", usage, seconds_copying=round(seconds, 3))
    return seconds


def against_duckdb(shop: Workshop, report: Report, corpus: Path, target: float) -> None:
    seconds = min(duckdb_seconds(shop, report, corpus, rows) for rows in (USUAL_GROUP_ROWS, SMALL_GROUP_ROWS))
    with shop.repeat("neardup", shop.neardup_command(corpus)) as (usage, _, out):
        ours = bytes_per_row(out / "data")
        run = outcome(usage, out)
        shuffled = sum(counts["shuffled_bytes"] for counts in run.summary["counts"].values())
        report.add_neardup("neardup", run, bytes_per_row=ours, shuffled_bytes=shuffled)
        # Kept rows are longer and less alike than removed ones, so compare sizes on the same rows.
        command = [*shop.python_program("harness", "duckdb_copy"), out / "data", USUAL_GROUP_ROWS]
        with shop.repeat("DuckDB", command, times=1) as (again, _, copied):
            theirs = bytes_per_row(copied)
            report.add("DuckDB copy of the kept rows", again, bytes_per_row=theirs)
    report.at_most("time over DuckDB's", usage.wall / seconds, target)
    report.at_most("bytes per kept row over DuckDB's", ours / theirs, 1.15)


def documentation(shop: Workshop, report: Report) -> None:
    against_duckdb(shop, report, debian.part(shop), 1.8)


def crawled_pages(shop: Workshop, report: Report) -> None:
    against_duckdb(shop, report, crawl.pages(shop), 1.5)


def small_files(shop: Workshop, report: Report) -> None:
    corpus = crawl.one_row_files(shop, 5000)
    with shop.repeat("cp", ["sh", "-c", 'cp -R "$0" out && sync', corpus]) as (copying, _, _):
        report.add("cp, then sync", copying)
    run = shop.neardup(corpus)
    report.add_neardup("neardup", run)
    report.at_most("time over the copy's", run.usage.wall / copying.wall, 3)
