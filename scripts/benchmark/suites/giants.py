"""Measures how well a giant group of candidates is shared among cores."""

from benchmark.corpora import crowds, sites, synthetic
from benchmark.report import MIB, Report
from benchmark.suites.crowds import add_settled, against_numpy
from benchmark.workshop import Workshop


def crawl(shop: Workshop, report: Report) -> None:
    for pages, target in ((600_000, 20), (3_000_000, 50)):
        corpus = sites.one_theme(shop, pages)
        one, two = (shop.neardup(corpus, "--workers", count) for count in "12")
        add_settled(report, f"{pages:,} pages, 1 worker", one)
        add_settled(report, f"{pages:,} pages, 2 workers", two)
        report.note(f"the largest group has {two.summary['counts']['verify']['largest_group']:,} rows")
        report.at_least(f"{pages:,} pages: parallelism", two.summary["parallelism"], target)
        report.at_least(f"{pages:,} pages: speed-up of 2 workers", one.usage.wall / two.usage.wall, 1.7)


def forms(shop: Workshop, report: Report) -> None:
    corpus = crowds.pages(shop, crowds.forms, 100_000)
    one, two = (shop.neardup(corpus, "--workers", count) for count in "12")
    add_settled(report, "forms, 1 worker", one)
    add_settled(report, "forms, 2 workers", two)
    report.at_most("time of 2 workers over 1", two.usage.wall / one.usage.wall, 0.6)


def topic(shop: Workshop, report: Report) -> None:
    against_numpy(shop, report, 400_000, 1.5)


def shared_fields(shop: Workshop, report: Report) -> None:
    for count, columns, shapes in (
        (200_000, 4, ["shared"]),
        (200_000, 7, ["shared"]),
        (30_000, 5, ["two crowds", "joined crowds"]),
        (200_000, 5, ["two crowds", "joined crowds"]),
    ):
        flags = [f"--column={name}" for name in sites.COLUMNS[:columns]]
        plain = shop.neardup(sites.fields(shop, count, columns, "unrelated"), *flags)
        for shape in shapes:
            name = f"{count:,} rows of {columns} fields, {shape}"
            run = shop.neardup(sites.fields(shop, count, columns, shape), *flags)
            add_settled(report, name, run)
            report.at_most(f"{name}: time over unrelated rows", run.usage.wall / plain.usage.wall, 3)


def short_rows(shop: Workshop, report: Report) -> None:
    # Longer texts would not fit in the 60 GB of disk space that the suites may use.
    run = shop.neardup(synthetic.short_texts(shop, 200_000_000, size=40), "--memory", "4GiB", times=1)
    add_settled(report, "200 million short rows", run)
    report.at_most("peak MiB", run.usage.peak_bytes / MIB, 5120)
