"""Measures the time of chats: when all start with the same long prompt, and in each way to store them."""

from benchmark.corpora import chats
from benchmark.report import Report
from benchmark.workshop import Workshop


def under_one_prompt(shop: Workshop, report: Report) -> None:
    small, large = (shop.neardup(chats.corpus(shop, chats.chats, count)) for count in (100_000, 1_000_000))
    plain = shop.neardup(chats.corpus(shop, chats.plain, 1_000_000))
    report.add_neardup("chats, small", small)
    report.add_neardup("chats, large", large)
    report.add_neardup("plain texts, large", plain)
    report.at_most("chats: time of ten times as many", large.usage.wall / small.usage.wall, 13)
    report.at_most("chats: time over plain texts of the same bytes", large.usage.wall / plain.usage.wall, 1.5)
    report.at_most("chats: distinct ones removed", large.summary["removed"], 0)


def by_spelling(shop: Workshop, report: Report) -> None:
    plain = shop.neardup(chats.corpus(shop, chats.turns, 100_000))
    report.add_neardup("lists of turns", plain)
    for shape in (chats.tool_calls, chats.json_strings, chats.json_turns, chats.python_strings):
        name = shape.__name__.replace("_", " ")
        run = shop.neardup(chats.corpus(shop, shape, 100_000))
        report.add_neardup(name, run)
        report.at_most(f"{name}: time over lists of turns", run.usage.wall / plain.usage.wall, 2)
