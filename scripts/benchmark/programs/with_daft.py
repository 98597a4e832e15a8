"""usage: with_daft.py CORPUS WORKERS

The steps of Daft's MinHash tutorial on its native runner, which uses all cores: normalise, 64 hashes, bands,
one kept row for each component. The components come from a union-find here, which on one machine is less work
than the tutorial's rounds of star contraction."""

import sys

import daft
from daft import col
from daft.functions import list_agg, minhash, normalize

HASHES = 64
BANDS, ROWS = 5, 11  # what the tutorial's rule chooses for 0.8


def followers(buckets: list[list[str]]) -> list[str]:
    """Returns the rows to remove: all but one member of each connected component of the buckets."""
    parent: dict[str, str] = {}

    def root(member: str) -> str:
        path = []
        while member in parent:
            path.append(member)
            member = parent[member]
        parent.update(dict.fromkeys(path, member))
        return member

    for bucket in buckets:
        first, *others = sorted({root(member) for member in bucket})
        parent.update(dict.fromkeys(others, first))
    return list(parent)


def main(corpus: str) -> None:
    rows = daft.read_parquet(f"{corpus}/*.parquet")
    clean = normalize(col("text"), remove_punct=True, lowercase=True, nfd_unicode=True, white_space=True)
    hashes = minhash(clean, num_hashes=HASHES, ngram_size=5, seed=42, hash_function="xxhash")
    signed = rows.select("id", hashes.alias("hashes")).collect()

    buckets = []
    for band in range(BANDS):
        keyed = signed.select("id", col("hashes").slice(band * ROWS, (band + 1) * ROWS).alias("band"))
        grouped = keyed.groupby("band").agg(list_agg(col("id")).alias("ids"))
        buckets += grouped.where(col("ids").length() > 1).select("ids").to_pydict()["ids"]
    if removed := followers(buckets):
        rows = rows.join(daft.from_pydict({"id": removed}), on="id", how="anti")
    rows.write_parquet("out/data", compression="snappy")


if __name__ == "__main__":
    main(sys.argv[1])
