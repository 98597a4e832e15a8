"""Compares neardup with other tools (the peers), from input files to output files."""

from pathlib import Path

import pyarrow as pa

from benchmark import environments, plot
from benchmark.corpora import debian
from benchmark.corpora.files import tables, text_bytes
from benchmark.failure import Failure
from benchmark.measure import Command
from benchmark.report import Report, cores
from benchmark.verdict import Judge
from benchmark.workshop import Workshop

# The share of the corpus for each peer. It is large enough that start-up time matters little.
SHARES = {
    "daft": 1,
    "rensa": 1,
    "gaoya": 1,
    "fastsketch": 1,
    "text-dedup": 1 / 4,
    "datasketch": 1 / 8,
    "datatrove": 1 / 8,
}
# These are slow to start. A run on a few pages shows how slow.
HEAVY_PEERS = {"text-dedup", "datatrove"}
FEW_PAGES = 1 / 4000


def kept_ids(out: Path) -> list[str]:
    kept = [table for _, table in tables(out / "data", ["id"])]
    # text-dedup saves a Hugging Face dataset.
    kept += [pa.ipc.open_stream(file).read_all() for file in sorted(out.glob("data/*.arrow"))]
    return [identifier for table in kept for identifier in table["id"].to_pylist()]


class Part:
    """A share of the corpus, and neardup's run on it."""

    def __init__(self, shop: Workshop, report: Report, share: float) -> None:
        self.shop, self.report = shop, report
        self.corpus = debian.part(shop, share)
        self.judge = Judge(shop, self.corpus, debian.label(shop, share))
        self.size = text_bytes(self.corpus)
        one_in = 1 / (share * shop.options.scale)
        self.name = f"{'whole corpus' if one_in == 1 else f'1/{one_in:g} of the pages'}, {self.size / 1e6:.0f} MB"
        report.note(f"{self.name}, {len(self.judge.ids):,} rows:")
        self.ours = self.run("neardup", shop.neardup_command(self.corpus))

    def run(self, tool: str, command: Command) -> plot.Bar:
        with self.shop.repeat(tool, command) as (usage, _, out):
            verdict = self.judge.verdict(kept_ids(out))
        details = {"part": self.name, "text_bytes": self.size}
        self.report.add(
            tool,
            usage,
            details if tool == "neardup" else details | {"pins": environments.pins(tool)},
            removed=verdict.removed,
            removed_without_twin=verdict.removed_without_twin,
            duplicates_left=verdict.duplicates_left,
        )
        return plot.Bar(tool, self.name, usage.wall, self.size / usage.wall / 1e6, verdict)

    def measure_start(self, bar: plot.Bar, program: Command) -> None:
        """Records the share of a peer's time that is start-up, by timing it on a few pages."""
        few_pages = debian.part(self.shop, FEW_PAGES / self.shop.options.scale)
        with self.shop.repeat(bar.tool, [*program, few_pages, str(cores())]) as (usage, _, _):
            self.report.add(f"{bar.tool}, starting up", usage)
        self.report.at_most(f"share of starting up in {bar.tool}'s time", usage.wall / bar.seconds, 0.1)


def compare(shop: Workshop, report: Report) -> None:
    report.note("Mistakes are counted with neardup's tokens. Some are due to a peer splitting words differently.")
    parts: dict[float, Part] = {}
    bars: list[plot.Bar] = []
    leads: dict[str, float] = {}
    for peer in sorted(shop.options.peers, key=list(SHARES).index):
        share = SHARES[peer]
        if share not in parts:
            parts[share] = Part(shop, report, share)
            bars.append(parts[share].ours)
        part = parts[share]
        try:
            program = shop.python_program(peer, "with_" + peer.replace("-", "_"))
            bars.append(part.run(peer, [*program, part.corpus, str(cores())]))
            if peer in HEAVY_PEERS:
                part.measure_start(bars[-1], program)
        except Failure as failure:
            report.fail(str(failure))
            continue
        leads[peer] = part.ours.megabytes_per_second / bars[-1].megabytes_per_second

    if leads:
        report.note("speed over each peer's: " + ", ".join(f"{peer} {lead:.3g}" for peer, lead in leads.items()))
        nearest = min(leads, key=leads.__getitem__)
        report.at_least(f"speed over the nearest peer's ({nearest})", leads[nearest], 5)
    if "datatrove" in leads:
        report.at_least("speed over datatrove's", leads["datatrove"], 50)
    report.at_most("rows removed without a twin", sum(p.ours.verdict.removed_without_twin for p in parts.values()), 0)
    plot.draw(bars, shop.options.results / "peers")
