"""The pipeline around a library that has only sketches and an index: sign on all cores, filter, write."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

THRESHOLD = 0.8
NGRAM = 5
PERMUTATIONS = 128

Sign = Callable[[list[str]], list[Any]]


def shingles(text: str) -> list[str]:
    words = text.lower().split()
    return list(map(" ".join, zip(*(words[i:] for i in range(NGRAM)), strict=False))) or [" ".join(words)]


def sign_row_group(sign: Sign, place: tuple[Path, int]) -> list[Any]:
    file, group = place
    return sign(pq.ParquetFile(file).read_row_group(group, ["text"])["text"].to_pylist())


def write_kept(file: Path, keep: list[bool]) -> None:
    pq.write_table(pq.read_table(file).filter(keep), Path("out/data") / file.name, compression="snappy")


def write_all(files: list[Path], flags: Iterable[bool], workers: int) -> None:
    left = iter(flags)
    by_file = [list(itertools.islice(left, pq.read_metadata(file).num_rows)) for file in files]
    Path("out/data").mkdir(parents=True)
    with ThreadPoolExecutor(workers) as threads:
        list(threads.map(write_kept, files, by_file))


def keep_first(twins_by_row: Iterable[Iterable[int]]) -> list[bool]:
    """A row is kept unless it is a duplicate of an earlier kept row."""
    kept: list[bool] = []
    for row, twins in enumerate(twins_by_row):
        kept.append(not any(twin < row and kept[twin] for twin in twins))
    return kept


def deduplicate(corpus: Path, workers: int, sign: Sign, keep: Callable[[Iterator[Any]], Iterable[bool]]) -> None:
    files = sorted(corpus.glob("*.parquet"))
    groups = [(file, group) for file in files for group in range(pq.read_metadata(file).num_row_groups)]
    with ProcessPoolExecutor(workers) as pool:
        flags = list(keep(itertools.chain.from_iterable(pool.map(partial(sign_row_group, sign), groups))))
    write_all(files, flags, workers)
