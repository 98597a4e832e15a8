"""Made-up evaluation items, and real pages in which some of them are planted."""

import random
import re
from pathlib import Path

import pyarrow as pa

from benchmark.corpora import debian
from benchmark.corpora.files import tables, write_parquet
from benchmark.workshop import Workshop

ITEMS, ITEM_WORDS = 10_000, 50
STOCK_WORDS = 13
PLANTED_ONE_IN = 20

# How an item is planted, by the distance between the words that are changed.
LEAKS = {"whole": ITEM_WORDS + 1, "1 word in 25 changed": 25, "1 word in 10 changed": 10, "1 word in 6 changed": 6}
# These pages contain no item, and should be kept.
STOCK_SENTENCE, UNTOUCHED = "one shared sentence", "untouched"


def item_words(shop: Workshop) -> list[list[str]]:
    """Words have the same frequencies as in the corpus, because unknown words would make the search too easy."""
    samples = (
        text[:2000] for _, table in tables(debian.whole(shop), ["text"]) for text in table["text"][:100].to_pylist()
    )
    words = re.findall(r"\b[a-z]+\b", " ".join(samples))
    chance = random.Random(8)
    return [chance.choices(words, k=ITEM_WORDS) for _ in range(shop.scaled(ITEMS))]


def items(shop: Workshop) -> Path:
    def write(folder: Path) -> None:
        write_parquet(pa.table({"text": [" ".join(words) for words in item_words(shop)]}), folder / "items.parquet")

    return shop.corpus(f"items-{debian.label(shop)}", write)


def passage(words: list[str], kind: str) -> str:
    if kind == STOCK_SENTENCE:
        return " ".join(words[:STOCK_WORDS])
    return " ".join("altered" if place % LEAKS[kind] == 0 else word for place, word in enumerate(words, start=1))


def pages(shop: Workshop, share: float) -> Path:
    """A share of the Debian corpus. The column "planted" says what was added to each page."""

    def write(folder: Path) -> None:
        chance, all_items = random.Random(9), item_words(shop)
        for name, table in tables(debian.part(shop, share), ["id", "text"]):
            rows = table.to_pylist()
            for row in rows:
                row["planted"] = UNTOUCHED
                if chance.randrange(PLANTED_ONE_IN) == 0:
                    row["planted"] = chance.choice([*LEAKS, STOCK_SENTENCE])
                    row["text"] += "\n" + passage(chance.choice(all_items), row["planted"])
            write_parquet(pa.Table.from_pylist(rows), folder / name)

    return shop.corpus(f"planted-{debian.label(shop, share)}", write)
