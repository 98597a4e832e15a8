"""Unit vectors that are distributed like real embeddings: in a narrow cone, and around topics within it."""

from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from benchmark.corpora.files import write_numbered
from benchmark.workshop import Workshop

Vectors = NDArray[np.float32]

DIMENSIONS = 384
COSINE = 0.95
ROWS_PER_CLUSTER = 1000
ROWS_PER_FILE = 50_000
# Shares of a vector's squared length: unrelated rows have a cosine of 0.55, and rows of one topic 0.75.
CONE, CLUSTER, OWN = 0.55, 0.20, 0.25
TWINS = "_twins.npy"
"""The planted pairs, as rows of (earlier id, later id). No other pair comes near the threshold."""


def unit(vectors: Vectors) -> Vectors:
    scaled: Vectors = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return scaled


def directions(random: np.random.Generator, count: int) -> Vectors:
    return unit(random.standard_normal((count, DIMENSIONS), dtype=np.float32))


def turned(random: np.random.Generator, vectors: Vectors, low: float, high: float) -> Vectors:
    """For each vector, another whose cosine with it lies between low and high."""
    aside = directions(random, len(vectors))
    aside = unit(aside - vectors * np.sum(aside * vectors, axis=1, keepdims=True))
    cosine = random.uniform(low, high, (len(vectors), 1)).astype(np.float32)
    result: Vectors = cosine * vectors + np.sqrt(1 - cosine**2) * aside
    return result


def clustered(shop: Workshop, count: int) -> Path:
    """A tenth of the rows are duplicates of earlier rows, and a twentieth are just below the threshold."""
    count = shop.scaled(count)

    def write(folder: Path) -> None:
        random = np.random.default_rng(4)
        centres = CONE**0.5 * directions(random, 1) + CLUSTER**0.5 * directions(random, count // ROWS_PER_CLUSTER + 1)
        vectors = np.empty((count, DIMENSIONS), np.float32)
        for first in range(0, count, ROWS_PER_FILE):
            block = vectors[first : first + ROWS_PER_FILE]
            centre = centres[random.integers(len(centres), size=len(block))]
            block[:] = unit(centre + OWN**0.5 * directions(random, len(block)))

        pairs = np.sort(random.permutation(count)[: count * 3 // 20 * 2].reshape(-1, 2), axis=1)
        twins, misses = pairs[: count // 10], pairs[count // 10 :]
        vectors[twins[:, 1]] = turned(random, vectors[twins[:, 0]], COSINE + 0.0001, 0.99)
        vectors[misses[:, 1]] = turned(random, vectors[misses[:, 0]], 0.90, COSINE - 0.0001)
        np.save(folder / TWINS, twins)

        for first in range(0, count, ROWS_PER_FILE):
            column = pa.FixedSizeListArray.from_arrays(vectors[first : first + ROWS_PER_FILE].ravel(), DIMENSIONS)
            write_numbered(folder, first, "embedding", column, 5000)

    return shop.corpus(f"embeddings-{count}", write)
