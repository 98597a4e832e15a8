"""Checks that Hugging Face datasets loads data/, without contacting the Hub.

usage: check_datasets.py NEARDUP
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CARD = """---
configs:
- config_name: default
  data_files:
  - {split: early, path: a.jsonl}
  - {split: late, path: b.jsonl}
dataset_info:
  features:
  - {name: text, dtype: string}
  splits:
  - {name: early, num_bytes: 20, num_examples: 2}
  - {name: late, num_bytes: 20, num_examples: 2}
---
"""


def run(binary: str, source: Path, output: Path, *flags: str) -> Path:
    subprocess.run(
        [binary, "run", source, "--output", output, "--fail-on-warning", *flags], check=True, capture_output=True
    )
    return output / "data"


def check_card(binary: str, scratch: Path) -> None:
    import datasets

    source = scratch / "repository"
    source.mkdir()
    (source / "README.md").write_text(CARD)
    (source / "a.jsonl").write_text('{"text": "owl"}\n{"text": "lark"}\n')
    (source / "b.jsonl").write_text('{"text": "owl"}\n{"text": "wren"}\n')
    loaded = datasets.load_dataset(str(run(binary, source, scratch / "repository-out")))
    if loaded.num_rows != {"early": 2, "late": 1}:
        sys.exit(f"the splits of the card became {loaded}")


def check_caches(binary: str, scratch: Path) -> None:
    import datasets

    (scratch / "ranked.jsonl").write_text('{"text": "owl", "rank": 1}\n{"text": "owl", "rank": 2}\n')
    loaded = datasets.load_dataset("json", data_files=str(scratch / "ranked.jsonl"), split="train")
    loaded.map(lambda row: {"text": "mapped"})
    data = run(binary, Path(loaded.cache_files[0]["filename"]).parent, scratch / "cached-out")
    if any(data.glob("cache-*")):
        sys.exit("the cached result of map was read as input")

    loaded.save_to_disk(scratch / "saved")
    kept = [run(binary, scratch / "saved", scratch / end, "--keep", f"{end}:rank") for end in ("min", "max")]
    if len({datasets.load_from_disk(data)._fingerprint for data in kept}) != 2:
        sys.exit("different rows have one fingerprint, so map would reuse the wrong cache")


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
        check_card(binary, Path(scratch))
        check_caches(binary, Path(scratch))
    print("datasets loads data/ in Parquet, JSON Lines and CSV, with its splits and without stale caches")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
