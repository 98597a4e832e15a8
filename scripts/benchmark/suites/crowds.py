"""Measures time and memory when many rows resemble each other."""

import statistics

from benchmark.corpora import crowds, synthetic
from benchmark.measure import printed_json
from benchmark.report import MIB, Report
from benchmark.workshop import Outcome, Workshop

PAGES = 12_000


def add_settled(report: Report, name: str, run: Outcome) -> None:
    report.add_neardup(name, run)
    if not run.summary["settled"]:
        report.fail(f"{name}: the search was cut short")


def against_unrelated(shop: Workshop, report: Report) -> None:
    for count in (PAGES, 100_000):
        plain = shop.neardup(crowds.pages(shop, crowds.unrelated, count))
        report.add_neardup(f"unrelated, {count:,}", plain)
        for name, shape in crowds.SHAPES.items():
            run = shop.neardup(crowds.pages(shop, shape, count))
            add_settled(report, f"{name}, {count:,}", run)
            ratio = run.usage.wall / plain.usage.wall
            if count == PAGES:
                report.at_most(f"{name}: time over unrelated pages", ratio, 6)
            else:
                report.note(f"{name}: time over unrelated pages: {ratio:.3g} (no fixed target)")
    against_numpy(shop, report, 20_000, 3)


def against_numpy(shop: Workshop, report: Report, rows: int, target: float) -> None:
    corpus, cosine = crowds.topic(shop, rows), str(crowds.COSINE)
    ours = shop.neardup(corpus, "--metric", "cosine", "--threshold", cosine, "--column", "embedding")
    add_settled(report, "embeddings of one topic", ours)
    with shop.repeat("NumPy", [*shop.python_program("harness", "numpy_all_pairs"), corpus, cosine]) as (usage, out, _):
        seconds = statistics.median(printed_json(printed)["seconds"] for printed in out)
        with_twin = printed_json(out[0])["with_twin"]
    report.add("NumPy, all pairs", usage, seconds_comparing=round(seconds, 3), rows_with_a_twin=with_twin)
    report.at_most("embeddings: time over NumPy's", ours.usage.wall / seconds, target)


def millions(shop: Workshop, report: Report) -> None:
    budget = ("--memory", "1GiB")
    for kind in ("copies", "variants", "template"):
        small, large = (shop.neardup(synthetic.crowd(shop, kind, count), *budget) for count in (100_000, 1_000_000))
        add_settled(report, f"{kind}, small", small)
        add_settled(report, f"{kind}, large", large)
        report.at_most(f"{kind}: time of ten times as many", large.usage.wall / small.usage.wall, 13)
        report.at_most(f"{kind}: peak MiB", large.usage.peak_bytes / MIB, 1280)
        removed, removable = large.summary["removed"], large.summary["documents"] - 1
        if kind == "template":
            report.at_most(f"{kind}: distinct pages removed", removed, 0)
        else:
            report.at_least(f"{kind}: share of duplicates removed", removed / removable, 0.995)
    copies = shop.neardup(crowds.short_copies(shop, 10_000_000), "--memory", "256MiB", times=1)
    add_settled(report, "copies of a line, under 256 MiB", copies)
    report.at_most("copies of a line: peak MiB", copies.usage.peak_bytes / MIB, 320)
    report.at_most("copies of a line: kept", copies.summary["kept"], 1)
