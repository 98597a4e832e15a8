"""Speed on one input against speed on another, or against a plain copy."""

import statistics
from pathlib import Path

from benchmark.corpora import debian, derived, languages, synthetic
from benchmark.corpora.files import row_count, stored_bytes, text_bytes
from benchmark.measure import printed_json
from benchmark.report import Report
from benchmark.workshop import Workshop, outcome


def bytes_per_row(folder: Path) -> int:
    return round(stored_bytes(folder) / row_count(folder))


def copy(shop: Workshop, report: Report) -> None:
    corpus = debian.part(shop)
    duckdb = shop.python_program("harness", "duckdb_copy")
    with shop.repeat("DuckDB", [*duckdb, corpus]) as (usage, printed, out):
        # The interpreter's start would flatter neardup, so DuckDB times itself.
        seconds = statistics.median(printed_json(output) for output in printed)
        report.add("DuckDB copy", usage, seconds_copying=round(seconds, 3), bytes_per_row=bytes_per_row(out))
    with shop.repeat("neardup", shop.neardup_command(corpus)) as (usage, _, out):
        ours = bytes_per_row(out / "data")
        run = outcome(usage, out)
        shuffled = sum(counts["shuffled_bytes"] for counts in run.summary["counts"].values())
        report.add_neardup("neardup", run, bytes_per_row=ours, shuffled_bytes=shuffled)
        # Kept rows are longer and less alike than removed ones, so sizes compare only on the same rows.
        with shop.repeat("DuckDB", [*duckdb, out / "data"], times=1) as (again, _, copied):
            theirs = bytes_per_row(copied)
            report.add("DuckDB copy of the kept rows", again, bytes_per_row=theirs)
    report.at_most("time over DuckDB's", usage.wall / seconds, 3)
    report.at_most("bytes per kept row over DuckDB's", ours / theirs, 1.15)


def scripts(shop: Workshop, report: Report) -> None:
    def rate(name: str, corpus: Path) -> float:
        size, run = text_bytes(corpus), shop.neardup(corpus)
        report.add_neardup(name, run, MB_per_second=round(size / run.usage.wall / 1e6))
        return size / run.usage.wall

    english = rate("English", languages.pages(shop, "English"))
    for language in ("Chinese", "Russian"):
        report.at_least(
            f"{language} rate over English", rate(language, languages.pages(shop, language)) / english, 1 / 3
        )
    short = rate("texts of 100 bytes", synthetic.short_texts(shop, 10_000_000))
    report.at_least("short texts' rate over English", short / english, 1 / 5)


def jsonl(shop: Workshop, report: Report) -> None:
    parquet, lines = shop.neardup(debian.part(shop)), shop.neardup(derived.json_lines(shop))
    report.add_neardup("Parquet", parquet)
    report.add_neardup("JSON Lines", lines)
    report.at_least("JSON Lines rate over Parquet", parquet.usage.wall / lines.usage.wall, 0.5)
    if parquet.summary["removed"] != lines.summary["removed"]:
        report.fail("the two formats gave different results")


def workers(shop: Workshop, report: Report) -> None:
    shapes = {
        "many files": debian.part(shop),
        "one large file": derived.one_file(shop, one_row_group=False),
        "one row group": derived.one_file(shop, one_row_group=True),
    }
    removed = set()
    for shape, corpus in shapes.items():
        one, two = (shop.neardup(corpus, "--workers", count) for count in "12")
        report.add_neardup(f"{shape}, 1 worker", one)
        report.add_neardup(f"{shape}, 2 workers", two)
        removed |= {one.summary["removed"], two.summary["removed"]}
        speedup = one.usage.wall / two.usage.wall
        if shape == "one row group":
            report.note(f"speed-up on {shape}: {speedup:.3g} (no fixed target)")
        else:
            report.at_least(f"speed-up on {shape}", speedup, 1.7)
    if len(removed) > 1:
        report.fail("the result depends on the workers or on how rows are shared among files")
