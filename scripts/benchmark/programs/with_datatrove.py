"""usage: with_datatrove.py CORPUS WORKERS

datatrove's four MinHash stages on its local executor. It has no threshold, only bands:
9 of 13 hashes is what datasketch chooses for 0.8. All else is at its default."""

import sys
from typing import Any

from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.dedup.minhash import (
    MinhashConfig,
    MinhashDedupBuckets,
    MinhashDedupCluster,
    MinhashDedupFilter,
    MinhashDedupSignature,
)
from datatrove.pipeline.readers import ParquetReader
from datatrove.pipeline.writers import ParquetWriter


def main(corpus: str, workers: int) -> None:
    def stage(name: str, tasks: int, *steps: Any) -> None:
        # Forking saves each worker from importing everything again.
        LocalPipelineExecutor(
            list(steps), tasks=tasks, workers=min(workers, tasks), logging_dir=f"logs/{name}", start_method="fork"
        ).run()

    config = MinhashConfig(n_grams=5, num_buckets=9, hashes_per_bucket=13)
    stage("sign", workers, ParquetReader(corpus), MinhashDedupSignature("signatures", config=config))
    stage("buckets", config.num_buckets, MinhashDedupBuckets("signatures", "buckets", config=config))
    stage("cluster", 1, MinhashDedupCluster("buckets", "removals", config=config))
    stage("filter", workers, ParquetReader(corpus), MinhashDedupFilter("removals"), ParquetWriter("out/data"))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
