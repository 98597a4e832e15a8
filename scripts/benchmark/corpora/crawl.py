"""Pages like those of a web crawl: short, made of real lines, and mostly without a duplicate."""

import json
import random
from pathlib import Path

import pyarrow as pa

from benchmark.corpora import debian
from benchmark.corpora.files import tables, write_parquet
from benchmark.workshop import Workshop

PAGES, PAGE_BYTES, FILES = 220_000, 2000, 8
COPIES_ONE_IN = 10


def real_lines(shop: Workshop) -> list[str]:
    texts = (text for _, table in tables(debian.part(shop), ["text"]) for text in table["text"].to_pylist())
    return sorted({line for text in texts for line in text.split("\n") if 40 <= len(line) <= 300})


def make_pages(lines: list[str], count: int) -> list[str]:
    chance = random.Random(10)
    made: list[str] = []
    for _ in range(count):
        if made and chance.randrange(COPIES_ONE_IN) == 0:
            made.append(chance.choice(made) + "\n" + chance.choice(lines))
            continue
        page = chance.choice(lines)
        while len(page.encode()) < PAGE_BYTES:
            page += "\n" + chance.choice(lines)
        made.append(page)
    return made


def pages(shop: Workshop) -> Path:
    def write(folder: Path) -> None:
        texts = make_pages(real_lines(shop), shop.scaled(PAGES))
        table = pa.table({"id": [f"page-{number}" for number in range(len(texts))], "text": texts})
        step = -(-len(table) // FILES)
        for first in range(0, len(table), step):
            write_parquet(table.slice(first, step), folder / f"{first:09}.parquet")

    return shop.corpus(f"crawl-{debian.label(shop)}", write)


def as_line(row: dict[str, str]) -> bytes:
    return (json.dumps(row, ensure_ascii=False) + "\n").encode()


def zstd_lines(shop: Workshop, files: int) -> Path:
    """The pages as JSON Lines, with one zstd frame per file."""

    def write(folder: Path) -> None:
        parts = [table for _, table in tables(pages(shop))]
        step = -(-len(parts) // files)
        for first in range(0, len(parts), step):
            with pa.CompressedOutputStream(str(folder / f"{first}.jsonl.zst"), "zstd") as file:
                for table in parts[first : first + step]:
                    file.write(b"".join(map(as_line, table.to_pylist())))

    return shop.corpus(f"crawl-{debian.label(shop)}-zstd-{files}", write)


def one_row_files(shop: Workshop, count: int) -> Path:
    count = shop.scaled(count)

    def write(folder: Path) -> None:
        for number, text in enumerate(make_pages(real_lines(shop), count)):
            (folder / f"{number:06}.jsonl").write_bytes(as_line({"id": f"page-{number}", "text": text}))

    return shop.corpus(f"crawl-{debian.label(shop)}-files-{count}", write)
