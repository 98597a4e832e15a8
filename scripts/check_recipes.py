"""Runs the SQL of docs/output.md in DuckDB, on an output of a small corpus.

usage: check_recipes.py NEARDUP
"""

import contextlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

FILES = {"a.parquet": ["owl", "Owl", "lark"], "more/b.parquet": ["wren", "OWL", "Lark"]}
# What each recipe gives, in the order of the page.
EXPECTED = [
    [("Lark", "lark", 1.0), ("OWL", "owl", 1.0), ("Owl", "owl", 1.0)],
    [("lark", 2), ("owl", 3), ("wren", 1)],
]


def main(binary: Path) -> None:
    page = (Path(__file__).parents[1] / "docs/output.md").read_text()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, texts in FILES.items():
            Path("corpus", name).parent.mkdir(parents=True, exist_ok=True)
            pq.write_table(pa.table({"text": texts}), Path("corpus", name))
        subprocess.run([binary, "run", "corpus", "--output", "out"], check=True, capture_output=True)
        for recipe, want in zip(re.findall(r"```sql\n(.*?)```", page, re.DOTALL), EXPECTED, strict=True):
            got = sorted(duckdb.connect().execute(recipe).fetchall())
            if got != want:
                sys.exit(f"{recipe}gives {got}, not {want}")
    print(f"{len(EXPECTED)} recipes work")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
