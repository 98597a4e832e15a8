"""Near-duplicate embeddings: neardup against FAISS. Neither writes the kept rows."""

import numpy as np

from benchmark import environments
from benchmark.corpora import embeddings
from benchmark.corpora.files import tables
from benchmark.measure import printed_json
from benchmark.report import Report
from benchmark.workshop import Workshop, outcome


def compare(shop: Workshop, report: Report) -> None:
    corpus = embeddings.clustered(shop, 1_000_000)
    twins = set(np.load(corpus / embeddings.TWINS)[:, 1].tolist())
    cosine = str(embeddings.COSINE)
    flags = ["--metric", "cosine", "--threshold", cosine, "--column", "embedding", "--memory", "2GiB", "--find-only"]
    with shop.repeat("neardup", shop.neardup_command(corpus, *flags)) as (ours, _, out):
        members = (row for _, table in tables(out / "clusters", ["id", "kept"]) for row in table.to_pylist())
        removed = {int(row["id"]) for row in members if not row["kept"]}
        recall = len(removed & twins) / len(twins)
        report.add_neardup("neardup", outcome(ours, out), recall=round(recall, 4))
    report.at_least("recall", recall, 0.99)
    report.at_most("wrong removals", len(removed - twins), 0)
    report.at_most("peak GiB", ours.peak_bytes / 2**30, 2)

    # FAISS is tuned on a sample, which cannot resolve a higher recall than this.
    wanted = min(recall, 0.999)
    faiss = [*shop.python_program("faiss", "with_faiss"), corpus, corpus / embeddings.TWINS, cosine, str(wanted)]
    with shop.repeat("FAISS", faiss, times=1) as (usage, printed, _):
        best = printed_json(printed[0])
    for trial in best["trials"]:
        report.note(trial)
    report.add(
        "FAISS, with the search for its best index",
        usage,
        {"index": best["index"], "pins": environments.pins("faiss")},
        seconds_of_the_best=round(best["seconds"], 2),
        recall=round(best["recall"], 4),
    )
    report.at_least(f"speed over FAISS {best['index']}", best["seconds"] / ours.wall, 2.5)
