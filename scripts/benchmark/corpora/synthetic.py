"""Corpora of made-up words, in which the duplicates are known."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from benchmark.corpora.files import write_numbered
from benchmark.workshop import Workshop

Letters = NDArray[np.uint8]
"""One text per row, all of the same length."""

FILE_BYTES = 50_000_000
GROUP_BYTES = 8_000_000
PAGE_WORDS = 200
TEMPLATE_WORDS = 160  # any two pages then have a similarity of 0.66
WORD_BYTES = 6


def write_texts(folder: Path, count: int, size: int, make: Callable[[int], Letters]) -> None:
    step = FILE_BYTES // size
    for first in range(0, count, step):
        letters = np.ascontiguousarray(make(min(step, count - first)))
        offsets = np.arange(len(letters) + 1, dtype=np.int32) * size
        text = pa.StringArray.from_buffers(len(letters), pa.py_buffer(offsets), pa.py_buffer(letters.ravel()))
        write_numbered(folder, first, "text", text, GROUP_BYTES // size)


def words(random: np.random.Generator, *shape: int) -> Letters:
    """Returns an array of the given shape, with a word of five letters and a space in each element."""
    letters = random.integers(ord("a"), ord("z") + 1, (*shape, WORD_BYTES), dtype=np.uint8)
    letters[..., -1] = ord(" ")
    return letters


def short_texts(shop: Workshop, count: int, size: int = 100) -> Path:
    """Texts of size bytes, made of phrases of 20 bytes and 4 words. One in twenty repeats another."""
    count = shop.scaled(count)

    def write(folder: Path) -> None:
        random = np.random.default_rng(2)
        phrases = random.integers(ord("a"), ord("z") + 1, (1 << 16, 20), dtype=np.uint8)
        phrases[:, -1] = ord(" ")
        for low, high in ((2, 7), (8, 13), (14, 20)):
            phrases[np.arange(len(phrases)), random.integers(low, high, len(phrases))] = ord(" ")

        def make(rows: int) -> Letters:
            chosen = random.integers(len(phrases), size=(rows, size // 20))
            chosen[rows - rows // 20 :] = chosen[: rows // 20]
            return phrases[chosen].reshape(rows, -1)

        write_texts(folder, count, size, make)

    return shop.corpus(f"short-{count}-{size}", write)


def crowd(shop: Workshop, kind: str, count: int) -> Path:
    """Pages that are all "copies" of one, its one-word "variants", or distinct pages on one "template"."""
    count = shop.scaled(count)

    def write(folder: Path) -> None:
        random = np.random.default_rng(3)
        page = words(random, PAGE_WORDS)

        def make(rows: int) -> Letters:
            pages = np.tile(page, (rows, 1, 1))
            if kind == "variants":
                pages[np.arange(rows), random.integers(PAGE_WORDS, size=rows)] = words(random, rows)
            elif kind == "template":
                pages[:, TEMPLATE_WORDS:] = words(random, rows, PAGE_WORDS - TEMPLATE_WORDS)
            return pages.reshape(rows, -1)

        write_texts(folder, count, PAGE_WORDS * WORD_BYTES, make)

    return shop.corpus(f"{kind}-{count}", write)
