"""usage: datasketch_index.py SIGNATURES BANDS ROWS

The counterpart of indexspeed/main.go for datasketch."""

import json
import sys
import time

import numpy as np
from datasketch import LeanMinHash, MinHashLSH


def main(file: str, bands: int, rows: int) -> None:
    hashes = np.fromfile(file, "<u4").reshape(-1, bands * rows)
    signatures = [LeanMinHash(seed=1, hashvalues=row, scheme="affine32") for row in hashes]
    index = MinHashLSH(num_perm=bands * rows, params=(bands, rows))

    start = time.perf_counter()
    for key, signature in enumerate(signatures):
        index.insert(key, signature, check_duplication=False)
    inserted = time.perf_counter()
    candidates = sum(len(index.query(signature)) for signature in signatures)
    figures = {
        "candidates": candidates,
        "inserts_per_second": len(signatures) / (inserted - start),
        "queries_per_second": len(signatures) / (time.perf_counter() - inserted),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
