"""How time and memory grow with the input."""

from benchmark.corpora import debian, derived, synthetic
from benchmark.report import Report
from benchmark.workshop import Workshop

GIB = 1 << 30


def memory(shop: Workshop, report: Report) -> None:
    """The two large inputs run once each."""
    budget = ("--memory", "1GiB")
    once = shop.neardup(debian.part(shop), *budget)
    report.add_neardup("the corpus", once)
    ten_times = shop.neardup(derived.ten_times(shop), *budget, times=1)
    report.add_neardup("ten times the corpus", ten_times)
    report.at_most("peak GiB at ten times", ten_times.usage.peak_bytes / GIB, 1.25)
    report.at_most("time at ten times over once", ten_times.usage.wall / once.usage.wall, 13)
    short = shop.neardup(synthetic.short_texts(shop, 50_000_000), *budget, times=1)
    report.add_neardup("texts of 100 bytes", short)
    report.at_most("peak GiB on short texts", short.usage.peak_bytes / GIB, 1.25)


def nightly(shop: Workshop, report: Report) -> None:
    old, new = debian.part(shop), derived.increment(shop)
    full = shop.neardup(old, new)
    report.add_neardup("full run over old and new", full)
    with shop.repeat("neardup", shop.neardup_command(old), times=1) as (_, _, earlier):
        incremental = shop.neardup(new, "--against", earlier)
    report.add_neardup("new rows against the earlier output", incremental)
    report.at_most("time over a full run", incremental.usage.wall / full.usage.wall, 1 / 3)
