"""Thousands of rows that all resemble each other, most of them not enough to be duplicates."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.random import Generator

from benchmark.corpora.files import write_numbered
from benchmark.corpora.synthetic import Letters, words
from benchmark.workshop import Workshop

TEMPLATE_WORDS = 180
GROUP_ROWS = 1000
COSINE = 0.95


def unrelated(random: Generator, count: int) -> list[Letters]:
    return list(words(random, count, 204))


def barely_twins(random: Generator, count: int) -> list[Letters]:
    """Any two pages have a similarity of 0.786. A tenth of them form pairs at 0.81."""
    pages = words(random, count, TEMPLATE_WORDS + 24)
    pages[:, :TEMPLATE_WORDS] = pages[0, :TEMPLATE_WORDS]
    pairs, shared = count // 20, TEMPLATE_WORDS + 3
    pages[pairs : 2 * pairs, :shared] = pages[:pairs, :shared]
    return list(pages[random.permutation(count)])


def own_parts(random: Generator, count: int) -> list[Letters]:
    """A template, followed by 15 to 60 words that differ in every page."""
    template = words(random, TEMPLATE_WORDS)
    return [np.vstack([template, words(random, length)]) for length in random.integers(15, 61, count)]


def forms(random: Generator, count: int) -> list[Letters]:
    """A form of 240 words with 12 blanks, each filled from 12 choices, so that no shingle is rare."""
    pages = np.tile(words(random, 240), (count, 1, 1))
    for blank in range(10, 228, 19):
        pages[:, blank] = words(random, 12)[random.integers(12, size=count)]
    return list(pages)


def scans(random: Generator, count: int) -> list[Letters]:
    """One page of 300 words, with 4 to 10 of them misread each time."""
    pages = np.tile(words(random, 300), (count, 1, 1))
    for page, errors in zip(pages, random.integers(4, 11, count), strict=True):
        page[random.choice(300, errors, replace=False)] = words(random, errors)
    return list(pages)


SHAPES: dict[str, Callable[[Generator, int], list[Letters]]] = {
    "barely twins": barely_twins,
    "own parts": own_parts,
    "forms": forms,
    "scans": scans,
}


def pages(shop: Workshop, shape: Callable[[Generator, int], list[Letters]], count: int) -> Path:
    count = shop.scaled(count)

    def write(folder: Path) -> None:
        texts = [page.tobytes().decode() for page in shape(np.random.default_rng(4), count)]
        write_numbered(folder, 0, "text", pa.array(texts), GROUP_ROWS)

    return shop.corpus(f"{shape.__name__}-{count}", write)


def topic(shop: Workshop, count: int) -> Path:
    """count embeddings of one topic at cosine 0.93, duplicates of 2% of them, and count / 4 unrelated ones."""
    count, dimension = shop.scaled(count), 384

    def write(folder: Path) -> None:
        random = np.random.default_rng(5)

        def directions(rows: int) -> np.ndarray:
            vectors = random.normal(size=(rows, dimension))
            return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

        members = 0.93**0.5 * directions(1) + 0.07**0.5 * directions(count)
        twins = members[: count // 50] + 0.31 * directions(count // 50)
        vectors = np.vstack([directions(count // 4), members, twins]).astype(np.float32)
        write_numbered(folder, 0, "embedding", pa.FixedSizeListArray.from_arrays(vectors.ravel(), dimension), 8192)

    return shop.corpus(f"topic-{count}", write)


def short_copies(shop: Workshop, count: int) -> Path:
    count, file_rows = shop.scaled(count), 1_000_000

    def write(folder: Path) -> None:
        for first in range(0, count, file_rows):
            texts = pa.repeat("This page could not be found. Please try again later.", min(file_rows, count - first))
            write_numbered(folder, first, "text", texts, file_rows)

    return shop.corpus(f"short-copies-{count}", write)
