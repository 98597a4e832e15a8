"""Corpora in which one group of candidates holds a large share of all rows."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmark.corpora.files import write_numbered
from benchmark.corpora.synthetic import WORD_BYTES, words
from benchmark.workshop import Workshop

FILE_PAGES, GROUP_ROWS = 10_000, 1000
THEME_WORDS, PAGES_OF_SITE, THIN_SHARE, ONE_RECRAWLED_IN = 160, 20, 0.3, 20


def one_theme(shop: Workshop, count: int) -> Path:
    """Sites of Zipf sizes share a theme. A page adds its site's menu and some text, which is often only a few words."""
    count = shop.scaled(count)

    def write(folder: Path) -> None:
        random = np.random.default_rng(6)
        vocabulary = words(random, 40_000)

        def texts(lengths: np.ndarray) -> list[bytes]:
            joined = vocabulary[random.integers(len(vocabulary), size=lengths.sum())].tobytes()
            ends = lengths.cumsum() * WORD_BYTES
            return [joined[start:end] for start, end in zip(ends - lengths * WORD_BYTES, ends, strict=True)]

        [theme] = texts(np.array([THEME_WORDS]))
        menus = texts(random.integers(5, 31, count // PAGES_OF_SITE + 1))
        weights = 1 / np.arange(1, len(menus) + 1)
        for first in range(0, count, FILE_PAGES):
            rows = min(FILE_PAGES, count - first)
            fresh = rows - rows // ONE_RECRAWLED_IN
            lengths = np.where(
                random.random(fresh) < THIN_SHARE, random.integers(3, 41, fresh), random.lognormal(5.3, 0.8, fresh)
            )
            sites = random.choice(len(menus), fresh, p=weights / weights.sum())
            pages = [theme + menus[site] + own for site, own in zip(sites, texts(lengths.astype(int)), strict=True)]
            pages += [page + added for page, added in zip(pages, texts(np.full(rows - fresh, 2)), strict=False)]
            write_numbered(folder, first, "text", pa.array(pages, pa.binary()).cast(pa.string()), GROUP_ROWS)

    return shop.corpus(f"one-theme-{count}", write)


COLUMNS = ["question", "reply", "rules", "tools", "examples", "notes", "licence"]


def fields(shop: Workshop, count: int, columns: int, shape: str) -> Path:
    """Rows of several texts. They are "unrelated", or "shared" in all columns but the first, or form "two crowds".

    One of those crowds differs only in its first column, and the other only in its second. In "joined crowds", a
    last row has the shared text of both.
    """
    count = shop.scaled(count)

    def write(folder: Path) -> None:
        random = np.random.default_rng(7)
        cells = words(random, columns, count, 30)
        if shape == "shared":
            cells[1:] = cells[1:, :1]
        elif shape != "unrelated":
            cells[2:] = cells[2:, :1]
            cells[0, : count // 2], cells[1, count // 2 :] = cells[0, 0], cells[1, -1]
        if shape == "joined crowds":
            cells[0, -1] = cells[0, 0]
        table = {name: [cell.tobytes().decode() for cell in cells[i]] for i, name in enumerate(COLUMNS[:columns])}
        pq.write_table(pa.table(table), folder / "rows.parquet", row_group_size=GROUP_ROWS)

    return shop.corpus(f"fields-{columns}-{shape.replace(' ', '-')}-{count}", write)
