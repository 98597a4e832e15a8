"""usage: duckdb_copy.py CORPUS GROUP_ROWS

Decodes and encodes every row, into out/, and prints the seconds that this took. Like neardup, it syncs its files."""

import os
import sys
import time
from pathlib import Path

import duckdb

if __name__ == "__main__":
    options = f"FORMAT parquet, COMPRESSION snappy, PER_THREAD_OUTPUT, ROW_GROUP_SIZE {int(sys.argv[2])}"
    with duckdb.connect(config={"autoinstall_known_extensions": False, "preserve_insertion_order": False}) as database:
        start = time.perf_counter()
        database.execute(f"COPY (FROM read_parquet(?)) TO 'out' ({options})", [f"{sys.argv[1]}/**/*.parquet"])
        for path in [*Path("out").iterdir(), Path("out")]:
            descriptor = os.open(path, os.O_RDONLY)
            os.fsync(descriptor)
            os.close(descriptor)
        print(time.perf_counter() - start)
