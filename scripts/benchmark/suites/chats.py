"""Measures the time when every row starts with the same long prompt."""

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
