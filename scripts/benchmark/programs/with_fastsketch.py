"""usage: with_fastsketch.py CORPUS WORKERS

FastSketchLSH with the 16 bands of its README. Its index has no threshold, so its estimate filters the candidates."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from FastSketchLSH import LSH, FastSimilaritySketch

from benchmark.programs.sketching import PERMUTATIONS, THRESHOLD, deduplicate, keep_first, shingles


def sign(texts: list[str]) -> list[Any]:
    sketch = FastSimilaritySketch(size=PERMUTATIONS, seed=42)
    return [sketch(shingles(text)) for text in texts]


def keep(sketches: Iterator[Any]) -> list[bool]:
    matrix = np.array(list(sketches), np.uint64)
    index = LSH(num_perm=PERMUTATIONS, num_bands=16)
    index.insert(matrix)

    def twins(sketch: Any) -> Any:
        candidates = np.array(index.query(sketch), np.int64)
        return candidates[(matrix[candidates] == sketch).mean(axis=1) >= THRESHOLD].tolist()

    return keep_first(map(twins, matrix))


if __name__ == "__main__":
    deduplicate(Path(sys.argv[1]), int(sys.argv[2]), sign, keep)
