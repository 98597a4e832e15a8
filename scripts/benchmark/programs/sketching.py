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


def deduplicate(corpus: Path, workers: int, sign: Sign, keep: Callable[[Iterator[Any]], Iterable[bool]]) -> None:
    footers = {file: pq.read_metadata(file) for file in sorted(corpus.glob("*.parquet"))}
    groups = [(file, group) for file, footer in footers.items() for group in range(footer.num_row_groups)]
    with ProcessPoolExecutor(workers) as pool:
        flags = iter(list(keep(itertools.chain.from_iterable(pool.map(partial(sign_row_group, sign), groups)))))
    Path("out/data").mkdir(parents=True)
    by_file = [list(itertools.islice(flags, footer.num_rows)) for footer in footers.values()]
    with ThreadPoolExecutor(workers) as threads:
        list(threads.map(write_kept, footers, by_file))
