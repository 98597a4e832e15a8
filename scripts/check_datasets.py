"""Checks that Hugging Face datasets loads data/, without contacting the Hub.

usage: check_datasets.py NEARDUP
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        # The library reads these when it is imported.
        os.environ.update(HF_HOME=scratch, HF_HUB_OFFLINE="1", HF_DATASETS_OFFLINE="1", HF_HUB_DISABLE_TELEMETRY="1")
        import datasets

        datasets.disable_progress_bars()
        features = datasets.Features({"text": datasets.Value("string"), "label": datasets.ClassLabel(names=["a", "b"])})
        for suffix, write in {"parquet": "to_parquet", "jsonl": "to_json", "csv": "to_csv"}.items():
            source, output = Path(scratch, suffix), Path(scratch, f"{suffix}-out")
            source.mkdir()
            # The second file loses all its rows.
            for number, texts in enumerate((["one", "One", "two"], ["TWO"], ["one", "three"])):
                part = datasets.Dataset.from_dict({"text": texts, "label": [1] * len(texts)}, features)
                getattr(part, write)(source / f"{number}.{suffix}")
            subprocess.run([binary, "run", source, "--output", output], check=True, capture_output=True)
            loaded = datasets.load_dataset(str(output / "data"), split="train")
            if list(loaded["text"]) != ["one", "two", "three"] or suffix == "parquet" and loaded.features != features:
                sys.exit(f"{suffix}: loaded {loaded.to_dict()} as {loaded.features}")
    print("datasets loads data/ in Parquet, JSON Lines and CSV")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
