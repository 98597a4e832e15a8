"""Runs the chosen suites in turn."""

import sys
from collections.abc import Callable

from benchmark import options
from benchmark.failure import Failure
from benchmark.report import Report, hardware
from benchmark.suites import chats, contamination, copying, crowds, giants, growth, index, peers, speed, vectors
from benchmark.workshop import Workshop

SUITES: dict[str, Callable[[Workshop, Report], None]] = {
    "copy": copying.documentation,
    "crawl": copying.crawled_pages,
    "files": copying.small_files,
    "char": speed.characters,
    "zstd": speed.one_zstd_file,
    "peers": peers.compare,
    "scripts": speed.scripts,
    "jsonl": speed.jsonl,
    "workers": speed.workers,
    "memory": growth.memory,
    "crowds": crowds.against_unrelated,
    "millions": crowds.millions,
    "theme": giants.crawl,
    "forms": giants.forms,
    "topic": giants.topic,
    "fields": giants.shared_fields,
    "short": giants.short_rows,
    "chats": chats.under_one_prompt,
    "spellings": chats.by_spelling,
    "leaks": contamination.compare,
    "nightly": growth.nightly,
    "vectors": vectors.compare,
    "index": index.compare,
}


def main() -> int:
    chosen = options.parse()
    chosen.results.mkdir(parents=True, exist_ok=True)
    shop = Workshop(chosen)
    print(f"{hardware()}; scale {chosen.scale:g}; median of {chosen.repeats}")
    reports = []
    for name in chosen.suites:
        report = Report(name, chosen)
        try:
            SUITES[name](shop, report)
        except Failure as failure:
            report.fail(str(failure))
        report.save()
        reports.append(report)
    met = [target["met"] for report in reports for target in report.targets]
    failures = sum(len(report.failures) for report in reports)
    print(f"\n{sum(met)} of {len(met)} targets met, {failures} failures; results are in {chosen.results}")
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
