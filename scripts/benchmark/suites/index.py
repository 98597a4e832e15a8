"""The in-memory index of package lsh against datasketch's MinHashLSH, on the same signatures and bands."""

import statistics
from pathlib import Path

import numpy as np

from benchmark.measure import Command, printed_json
from benchmark.report import Report
from benchmark.workshop import Workshop

BANDS, ROWS = 16, 8


def signatures(shop: Workshop) -> Path:
    """Half of them repeat one of the other half, at a similarity of 0.9."""
    half = shop.scaled(100_000)

    def write(folder: Path) -> None:
        random = np.random.default_rng(5)
        hashes = random.integers(2**32, size=(2, half, BANDS * ROWS), dtype=np.uint32)
        hashes[1] = np.where(random.random(hashes[1].shape) < 0.9, hashes[0], hashes[1])
        hashes.astype("<u4").tofile(folder / "signatures")

    return shop.corpus(f"signatures-{2 * half}", write) / "signatures"


def compare(shop: Workshop, report: Report) -> None:
    file = signatures(shop)

    def run(name: str, program: Command) -> dict[str, float]:
        with shop.repeat(name, [*program, file, str(BANDS), str(ROWS)]) as (usage, printed, _):
            runs = [printed_json(output) for output in printed]
        figures = {key: round(statistics.median(run[key] for run in runs)) for key in runs[0]}
        report.add(name, usage, None, **figures)
        return figures

    ours = run("lsh.Index", [shop.go_program("scripts/benchmark/indexspeed")])
    theirs = run("datasketch MinHashLSH", shop.python_program("datasketch", "datasketch_index"))
    for step in ("inserts", "queries"):
        report.at_least(f"{step} over datasketch's", ours[f"{step}_per_second"] / theirs[f"{step}_per_second"], 10)
    if abs(ours["candidates"] / theirs["candidates"] - 1) > 0.001:
        report.fail("the two indexes found different candidates")
