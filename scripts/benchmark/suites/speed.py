"""Compares neardup's speed on different inputs and settings."""

from pathlib import Path

from benchmark.corpora import crawl, debian, derived, languages, synthetic
from benchmark.corpora.files import text_bytes
from benchmark.report import Report
from benchmark.workshop import Workshop


def characters(shop: Workshop, report: Report) -> None:
    by_word, by_character = (shop.neardup(debian.part(shop), "--shingle", unit) for unit in ("word", "char"))
    report.add_neardup("--shingle word", by_word)
    report.add_neardup("--shingle char", by_character)
    report.at_most("time of characters over words", by_character.usage.wall / by_word.usage.wall, 1.6)


def one_zstd_file(shop: Workshop, report: Report) -> None:
    eight, one = (shop.neardup(crawl.zstd_lines(shop, files)) for files in (8, 1))
    report.add_neardup("eight .jsonl.zst files", eight)
    report.add_neardup("one .jsonl.zst file", one)
    report.at_most("time of one file over eight", one.usage.wall / eight.usage.wall, 1.15)
    if one.summary["removed"] != eight.summary["removed"]:
        report.fail("the result depends on how rows are split among files")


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
    report.at_least("short texts' rate over English", short / english, 1 / 2)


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
        report.fail("the result depends on the workers or on how rows are split among files")
