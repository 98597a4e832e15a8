"""Draws the chart of the peers suite."""

from dataclasses import dataclass
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from benchmark.verdict import Verdict

OURS, THEIRS = "#1f6feb", "#9aa4af"


@dataclass(frozen=True)
class Bar:
    tool: str
    part: str
    seconds: float
    megabytes_per_second: float
    verdict: Verdict


def draw(bars: list[Bar], stem: Path) -> None:
    """Writes stem.svg and stem.png: speed and both kinds of mistake, grouped by the part of the corpus."""
    parts = list(dict.fromkeys(bar.part for bar in bars))
    places = [row + 1.1 * parts.index(bar.part) for row, bar in enumerate(bars)]
    colours = [OURS if bar.tool == "neardup" else THEIRS for bar in bars]
    panels = {
        "Speed, MB of text a second": [bar.megabytes_per_second for bar in bars],
        "Removed without a twin, % of rows": [100 * b.verdict.removed_without_twin / b.verdict.rows for b in bars],
        "Duplicates left, % of rows": [100 * bar.verdict.duplicates_left / bar.verdict.rows for bar in bars],
    }
    figure = Figure(figsize=(11, 1.2 + 0.34 * places[-1]), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True)
    for panel, (title, values) in zip(axes, panels.items(), strict=True):
        labels = [f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in values]
        panel.bar_label(panel.barh(places, values, color=colours), labels, padding=3)
        panel.set_title(title, loc="left", fontsize=10, fontweight="bold")
        panel.set(xlim=(0, 1.2 * max(values) or 1), xticks=[], ylim=(places[-1] + 0.6, -1.3))
        panel.spines[["top", "right", "bottom", "left"]].set_visible(False)
        panel.tick_params(left=False)
    axes[0].set_yticks(places, [bar.tool for bar in bars])
    for part in parts:
        first = next(place for place, bar in zip(places, bars, strict=True) if bar.part == part)
        axes[0].text(0, first - 0.6, part, fontsize=9, style="italic")
    # With a fixed salt and no date, equal figures give equal files.
    with matplotlib.rc_context({"svg.hashsalt": "neardup", "svg.fonttype": "none"}):
        figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None})
    figure.savefig(stem.with_suffix(".png"), dpi=120)
