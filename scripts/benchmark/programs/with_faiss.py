"""usage: with_faiss.py CORPUS TWINS COSINE RECALL

Finds the FAISS index that lists the near-duplicate pairs fastest at a given recall. Each is built, tuned on a sample
of the planted pairs, and timed on a sample of queries; the best then searches for every row.
Reading, building and that search are counted, and tuning is not."""

import json
import math
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import faiss
import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

Vectors = NDArray[np.float32]
Ids = NDArray[np.int64]

SAMPLE = 5000
BATCH = 50_000
NEIGHBOURS = 4  # every row has itself and at most one duplicate to find


@dataclass
class Trial:
    name: str
    index: faiss.Index
    building: float
    estimate: float


def read_vectors(corpus: Path) -> Vectors:
    columns = [pq.read_table(file)["embedding"].combine_chunks() for file in sorted(corpus.glob("*.parquet"))]
    vectors: Vectors = np.concatenate([column.flatten().to_numpy().reshape(len(column), -1) for column in columns])
    faiss.normalize_L2(vectors)
    return vectors


def recipes(count: int, dimensions: int) -> list[str]:
    lists = 2 ** round(math.log2(math.sqrt(count)))
    return [
        f"IVF{lists},Flat",
        f"IVF{lists},PQ{dimensions // 8}x4fs,RFlat",
        f"IVF{2 * lists},Flat",
        f"IVF{4 * lists},Flat",
        "HNSW16,Flat",
    ]


def build(recipe: str, vectors: Vectors, deadline: float) -> faiss.Index | None:
    """Gives up at the deadline, when the index can no longer be the best."""
    index = faiss.index_factory(vectors.shape[1], recipe, faiss.METRIC_INNER_PRODUCT)
    if recipe.startswith("IVF"):
        # The low end of the training set sizes that FAISS advises; the rows are in random order.
        index.train(vectors[: 40 * faiss.extract_index_ivf(index).nlist])
    if recipe.endswith("RFlat"):
        index.k_factor = 4
    for first in range(0, len(vectors), BATCH):
        if time.perf_counter() > deadline:
            return None
        index.add(vectors[first : first + BATCH])
    return index


def neighbours(index: faiss.Index, queries: Vectors, cosine: float) -> Ids:
    """The ids within the threshold of each query, and -1 in the other places."""
    scores, ids = index.search(queries, NEIGHBOURS)
    return np.where(scores >= cosine, ids, -1)


def recall_of(twins: Ids, from_earlier: Ids, from_later: Ids) -> float:
    """A pair counts if either of its rows finds the other."""
    return float(np.mean((from_earlier == twins[:, 1:]).any(axis=1) | (from_later == twins[:, :1]).any(axis=1)))


def tune(recipe: str, index: faiss.Index, vectors: Vectors, twins: Ids, cosine: float, recall: float) -> str | None:
    """Sets and returns the lowest search effort that reaches the recall."""
    knob = "nprobe" if recipe.startswith("IVF") else "efSearch"
    for effort in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256):
        faiss.ParameterSpace().set_index_parameter(index, knob, effort)
        if recall_of(twins, *(neighbours(index, vectors[side], cosine) for side in twins.T)) >= recall:
            return f"{knob}={effort}"
    return None


def main(corpus: Path, twins: Ids, cosine: float, recall: float) -> None:
    start = time.perf_counter()
    vectors = read_vectors(corpus)
    reading = time.perf_counter() - start

    best: Trial | None = None
    notes = []
    for recipe in recipes(*vectors.shape):
        start = time.perf_counter()
        index = build(recipe, vectors, start + (best.estimate if best else math.inf))
        building = time.perf_counter() - start
        if index is None:
            notes.append(f"{recipe}: building alone takes longer than the best")
        elif (effort := tune(recipe, index, vectors, twins[:SAMPLE], cosine, recall)) is None:
            notes.append(f"{recipe}: does not reach a recall of {recall:.4f}")
        else:
            queries = vectors[: 4 * SAMPLE]
            start = time.perf_counter()
            neighbours(index, queries, cosine)
            searching = (time.perf_counter() - start) * len(vectors) / len(queries)
            notes.append(f"{recipe} {effort}: {building:.1f} s to build, about {searching:.1f} s to search")
            if best is None or building + searching < best.estimate:
                best = Trial(f"{recipe} {effort}", index, building, building + searching)
        del index
    if best is None:
        sys.exit("\n".join(notes))

    start = time.perf_counter()
    found = np.concatenate(
        [neighbours(best.index, vectors[i : i + BATCH], cosine) for i in range(0, len(vectors), BATCH)]
    )
    seconds = reading + best.building + time.perf_counter() - start
    reached = recall_of(twins, found[twins[:, 0]], found[twins[:, 1]])
    print(json.dumps({"index": best.name, "seconds": seconds, "recall": reached, "trials": notes}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), np.load(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]))
