"""usage: datatrove_leaks.py CORPUS ITEMS WORKERS

datatrove's n-gram filter at its defaults, which drops a page that shares any 12 consecutive words with an item.
Its own indexer reads only lighteval's tasks, so the items are hashed here as the filter hashes a page."""

import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.decont.n_grams import NGramsDecontFilter
from datatrove.pipeline.readers import ParquetReader
from datatrove.pipeline.writers import ParquetWriter
from datatrove.utils.text import ngrams, simplify_text


def main(corpus: str, items: str, workers: int) -> None:
    index = Path("index")
    index.mkdir()
    search = NGramsDecontFilter(str(index))
    hashes = set()
    for item in pq.read_table(items)["text"].to_pylist():
        words = search.tokenizer.word_tokenize(simplify_text(item, search.config.norm_config))
        hashes |= {search.hash_func(" ".join(gram)) for gram in ngrams(words, search.config.n_grams)}
    np.array(list(hashes), search.config.hash_config.np_descr).tofile(index / "items.index.hashes")

    steps = [ParquetReader(corpus), NGramsDecontFilter(str(index)), ParquetWriter("out/data")]
    LocalPipelineExecutor(steps, tasks=workers, workers=workers, logging_dir="logs", start_method="fork").run()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
