"""Corpora that differ only in language: pages of real lines, drawn at random from the Debian corpus."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmark.corpora import debian
from benchmark.corpora.files import tables, write_numbered
from benchmark.failure import Failure
from benchmark.workshop import Workshop

# For each language: the packages that have it, and what a line of it looks like.
LINES = {
    "English": (("python3", "postgresql", "debian-handbook:/usr/share/doc/debian-handbook/html/en-US"), r"^[ -~]+$"),
    "Chinese": (("debian-handbook", "manpages-zh", "libreoffice-help-zh", "installation-guide"), r"\p{Han}{10}"),
    "Russian": (("debian-handbook", "manpages-ru", "installation-guide"), r"(\p{Cyrillic}+ ){4}"),
}
PAGES = 40_000
PAGE_BYTES = 7000
PAGES_PER_FILE = 2500


def pages(shop: Workshop, language: str) -> Path:
    """One page in ten repeats the page before it with one line changed."""
    count = shop.scaled(PAGES)

    def write(folder: Path) -> None:
        lines = lines_in(debian.whole(shop), language)
        length = round(PAGE_BYTES / pc.mean(pc.binary_length(lines)).as_py())
        random = np.random.default_rng(1)
        for first in range(0, count, PAGES_PER_FILE):
            chosen = random.integers(len(lines), size=(min(PAGES_PER_FILE, count - first), length))
            repeats = np.arange(9, len(chosen), 10)
            chosen[repeats, 1:] = chosen[repeats - 1, 1:]
            offsets = np.arange(len(chosen) + 1, dtype=np.int32) * length
            text = pc.binary_join(pa.ListArray.from_arrays(offsets, lines.take(chosen.ravel())), "\n")
            write_numbered(folder, first, "text", text, 1000)

    return shop.corpus(f"{debian.label(shop)}-{language.lower()}", write)


def lines_in(corpus: Path, language: str) -> pa.Array:
    prefixes, pattern = LINES[language]
    found = []
    for name, table in tables(corpus, ["id", "text"]):
        for prefix in (prefix for prefix in prefixes if name.startswith(prefix.partition(":")[0])):
            texts = table.filter(pc.starts_with(table["id"], prefix))["text"]
            lines = pc.list_flatten(pc.split_pattern(texts, "\n"))
            sizes = pc.binary_length(lines)
            lines = lines.filter(pc.and_(pc.greater(sizes, 60), pc.less(sizes, 400)))
            is_japanese = pc.match_substring_regex(lines, r"[\p{Hiragana}\p{Katakana}]")
            found += lines.filter(pc.and_not(pc.match_substring_regex(lines, pattern), is_japanese)).chunks
    distinct = pc.unique(pa.chunked_array(found, pa.string()))
    if len(distinct) < 1000:
        raise Failure(f"the Debian corpus has only {len(distinct)} lines of {language}")
    return distinct
