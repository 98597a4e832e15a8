"""usage: with_rensa.py CORPUS WORKERS

Full-set R-MinHash and the deduplicator of rensa's README. Its faster "rho" path samples tokens, so it is not used."""

import sys
from collections.abc import Iterator
from pathlib import Path

from rensa import RMinHash, RMinHashDeduplicator

from benchmark.programs.sketching import PERMUTATIONS, THRESHOLD, deduplicate, shingles

SEED = 42
BATCH = 32  # texts whose shingles are held at once


def sign(texts: list[str]) -> list[RMinHash]:
    batches = ([shingles(text) for text in texts[i : i + BATCH]] for i in range(0, len(texts), BATCH))
    return [sketch for batch in batches for sketch in RMinHash.from_token_sets(batch, PERMUTATIONS, SEED)]


def keep(sketches: Iterator[RMinHash]) -> Iterator[bool]:
    seen = RMinHashDeduplicator(threshold=THRESHOLD, num_perm=PERMUTATIONS, use_lsh=True, seed=SEED)
    return (seen.add(str(row), sketch) for row, sketch in enumerate(sketches))


if __name__ == "__main__":
    deduplicate(Path(sys.argv[1]), int(sys.argv[2]), sign, keep)
