"""usage: with_gaoya.py CORPUS WORKERS

gaoya's bulk calls, which tokenise and sign in Rust on all cores. Each text is signed twice: to insert and to query."""

import sys
from pathlib import Path

import pyarrow.parquet as pq
from gaoya.minhash import MinHashStringIndex

from benchmark.programs.sketching import NGRAM, THRESHOLD, keep_first, write_all


def main(corpus: Path, workers: int) -> None:
    files = sorted(corpus.glob("*.parquet"))
    texts = [text for file in files for text in pq.read_table(file, columns=["text"])["text"].to_pylist()]
    index = MinHashStringIndex(
        jaccard_threshold=THRESHOLD,
        num_bands=16,
        band_size=8,
        lowercase=True,
        ngram_range=(NGRAM, NGRAM),
        id_container="vec",
    )
    index.par_bulk_insert_docs(list(range(len(texts))), texts)
    write_all(files, keep_first(index.par_bulk_query(texts)), workers)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
