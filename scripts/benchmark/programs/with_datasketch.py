"""usage: with_datasketch.py CORPUS WORKERS

Bulk MinHash and MinHashLSH with the bands that datasketch chooses. A row is kept if its query finds no kept row."""

import sys
from collections.abc import Iterator
from pathlib import Path

from datasketch import LeanMinHash, MinHash, MinHashLSH

from benchmark.programs.sketching import PERMUTATIONS, THRESHOLD, deduplicate, shingles


def sign(texts: list[str]) -> list[LeanMinHash]:
    sets = ([shingle.encode() for shingle in set(shingles(text))] for text in texts)
    return [LeanMinHash(sketch) for sketch in MinHash.generator(sets, num_perm=PERMUTATIONS)]


def keep(sketches: Iterator[LeanMinHash]) -> Iterator[bool]:
    index = MinHashLSH(threshold=THRESHOLD, num_perm=PERMUTATIONS)
    for row, sketch in enumerate(sketches):
        if is_new := not index.query(sketch):
            index.insert(row, sketch, check_duplication=False)
        yield is_new


if __name__ == "__main__":
    deduplicate(Path(sys.argv[1]), int(sys.argv[2]), sign, keep)
