"""Compares all pairs of embeddings as a matrix product, and prints the seconds that this alone took.

usage: numpy_all_pairs.py CORPUS COSINE
"""

import json
import os
import sys
import time

# Let OpenBLAS choose its kernel. One that the environment forces could slow down this baseline.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np  # noqa: E402
import pyarrow.parquet as pq  # noqa: E402

BLOCK = 1000


def main(corpus: str, cosine: float) -> None:
    column = pq.read_table(corpus)["embedding"].combine_chunks()
    vectors = column.flatten().to_numpy().reshape(len(column), -1)
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    started = time.perf_counter()
    with_twin = 0
    for start in range(0, len(vectors), BLOCK):
        alike = vectors[start : start + BLOCK] @ vectors[: start + BLOCK].T >= cosine
        with_twin += int(np.tril(alike, start - 1).any(axis=1).sum())
    print(json.dumps({"seconds": time.perf_counter() - started, "with_twin": with_twin}))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
