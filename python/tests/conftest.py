import json
import random

import pytest


def page(seed, words=120):
    chance = random.Random(seed)
    return " ".join(f"word{chance.randrange(10**6)}" for _ in range(words))


@pytest.fixture
def texts():
    """Rows 2 and 4 are duplicates of rows 0 and 1."""
    return [page(0), page(1), page(0) + " more", None, page(1).upper(), page(2)]


@pytest.fixture
def corpus(tmp_path, texts):
    file = tmp_path / "in" / "pages.jsonl"
    file.parent.mkdir()
    file.write_text("".join(json.dumps({"id": f"p{row}", "text": text}) + "\n" for row, text in enumerate(texts)))
    return file.parent


@pytest.fixture(scope="session")
def slow_corpus(tmp_path_factory):
    """It takes seconds, since its rows are long and all alike."""
    file = tmp_path_factory.mktemp("slow") / "pages.jsonl"
    shared = page(0, 2000)
    with file.open("w") as lines:
        lines.writelines(json.dumps({"text": f"{shared} {page(seed, 400)}"}) + "\n" for seed in range(1, 4001))
    return file
