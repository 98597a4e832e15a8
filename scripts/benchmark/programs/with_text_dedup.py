"""usage: with_text_dedup.py CORPUS WORKERS

text-dedup's own command, with the MinHash settings of its README, false-positive check included, at 0.8."""

import json
import os
import sys
from pathlib import Path

SETTINGS = """
[input]
input_type = "local_files"
file_type = "parquet"

[input.read_arguments]
path = "parquet"
data_files = {files}
split = "train"

[algorithm]
algorithm_name = "minhash"
text_column = "text"
num_proc = {workers}
batch_size = 10000
num_perm = 240
threshold = 0.8
ngram_size = 5
check_false_positive = true

[output]
output_dir = "out/data"

[debug]
enable_profiling = false
"""

if __name__ == "__main__":
    files = json.dumps(sorted(map(str, Path(sys.argv[1]).glob("*.parquet"))), ensure_ascii=False)
    Path("config.toml").write_text(SETTINGS.format(files=files, workers=int(sys.argv[2])), encoding="utf-8")
    os.execv(sys.executable, [sys.executable, "-m", "text_dedup.minhash"])
