"""Writes copies of a Parquet corpus. Each has the original's duplicates, but shares little text with the others.

multiply_corpus.py CORPUS_FOLDER COPIES NEW_FOLDER
"""

import sys
from pathlib import Path

from benchmark.corpora.derived import with_letters_shifted
from benchmark.corpora.files import tables, write_parquet


def main(corpus: Path, copies: int, folder: Path) -> None:
    folder.mkdir(parents=True)
    for name, table in tables(corpus):
        for copy in range(copies):
            write_parquet(with_letters_shifted(table, copy), folder / f"{copy}-{name}")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]))
