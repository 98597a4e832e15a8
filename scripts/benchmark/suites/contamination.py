"""What the search for evaluation items costs, and which rows it removes."""

from collections import Counter
from pathlib import Path

from benchmark.corpora import leaks
from benchmark.corpora.files import tables, text_bytes
from benchmark.measure import Command
from benchmark.report import Report, cores
from benchmark.suites.peers import kept_ids
from benchmark.workshop import Workshop

DATATROVE_SHARE = 1 / 8


def compare(shop: Workshop, report: Report) -> None:
    items, whole = leaks.items(shop), leaks.pages(shop, 1)
    plain, searching = shop.neardup(whole), shop.neardup(whole, "--decontaminate", items)
    report.add_neardup("without --decontaminate", plain)
    report.add_neardup("with --decontaminate", searching, contaminated=searching.summary["contaminated"])
    report.at_most("time with --decontaminate over time without", searching.usage.wall / plain.usage.wall, 1.3)

    part = leaks.pages(shop, DATATROVE_SHARE)
    report.note(f"on {text_bytes(part) / 1e6:.0f} MB:")
    ours = evaluate(shop, report, "neardup", shop.neardup_command(part, "--decontaminate", items, "--no-dedup"), part)
    datatrove = [*shop.python_program("datatrove", "datatrove_leaks"), part, items, str(cores())]
    report.at_least(
        "speed of --no-dedup over datatrove's", evaluate(shop, report, "datatrove", datatrove, part) / ours, 20
    )


def evaluate(shop: Workshop, report: Report, tool: str, command: Command, corpus: Path) -> float:
    """Records a tool's mistakes, and returns its time."""
    with shop.repeat(tool, command) as (usage, _, out):
        kept = set(kept_ids(out))
    rows = [row for _, table in tables(corpus, ["id", "planted"]) for row in table.to_pylist()]
    planted = Counter(row["planted"] for row in rows)
    removed = Counter(row["planted"] for row in rows if row["id"] not in kept)
    misses = sum(planted[kind] - removed[kind] for kind in leaks.LEAKS)
    false_alarms = removed[leaks.STOCK_SENTENCE] + removed[leaks.UNTOUCHED]
    report.add(tool, usage, misses=misses, false_alarms=false_alarms)
    report.note("  removed: " + ", ".join(f"{kind} {removed[kind]} of {planted[kind]}" for kind in sorted(planted)))
    return usage.wall
