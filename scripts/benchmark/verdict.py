"""Checks a tool's output against all similar pairs, which the program in judge/ finds exactly."""

import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmark.corpora.files import tables
from benchmark.failure import Failure
from benchmark.workshop import Workshop


@dataclass(frozen=True)
class Verdict:
    rows: int
    removed: int
    removed_without_twin: int
    """Removed rows with no kept row within the threshold."""
    duplicates_left: int
    """Kept rows that are within the threshold of an earlier row that is rightly kept."""


class Judge:
    def __init__(self, shop: Workshop, corpus: Path, label: str) -> None:
        self.ids = [identifier for _, table in tables(corpus, ["id"]) for identifier in table["id"].to_pylist()]
        if len(set(self.ids)) != len(self.ids):
            raise Failure(f"the ids in {corpus} repeat, so kept rows cannot be identified")
        cached = shop.corpus(f"{label}-pairs-format2", lambda folder: find_pairs(shop, corpus, folder / "pairs"))
        numbers = np.fromfile(cached / "pairs", "<u4")
        # Rows with equal shingles share a set, and the pairs are pairs of sets.
        self.set_of_row: list[int] = numbers[: len(self.ids)].tolist()
        self.similar: list[list[int]] = [[number] for number in range(max(self.set_of_row) + 1)]
        for a, b in numbers[len(self.ids) :].reshape(-1, 2).tolist():
            self.similar[a].append(b)
            self.similar[b].append(a)

    def verdict(self, kept_ids: list[str]) -> Verdict:
        kept = set(kept_ids)
        if len(kept) != len(kept_ids) or not kept <= set(self.ids):
            raise Failure("the output repeats rows, or holds rows that were not in the input")
        kept_sets = [number for row, number in zip(self.ids, self.set_of_row, strict=True) if row in kept]
        covered = {twin for number in set(kept_sets) for twin in self.similar[number]}

        near_a_kept_row: set[int] = set()
        duplicates_left = 0
        for number in kept_sets:
            if number in near_a_kept_row:
                duplicates_left += 1
            else:
                near_a_kept_row.update(self.similar[number])
        without_twin = sum(number not in covered for number in self.set_of_row)
        return Verdict(len(self.ids), len(self.ids) - len(kept), without_twin, duplicates_left)


def find_pairs(shop: Workshop, corpus: Path, file: Path) -> None:
    program = shop.go_program("scripts/benchmark/judge")
    with file.open("wb") as pairs, subprocess.Popen([program], stdin=subprocess.PIPE, stdout=pairs) as judge:
        assert judge.stdin
        for _, table in tables(corpus, ["text"]):
            for text in table["text"].cast("binary").to_pylist():
                judge.stdin.write(struct.pack("<I", len(text)) + text)
    if judge.returncode != 0:
        raise Failure("the judge failed")
