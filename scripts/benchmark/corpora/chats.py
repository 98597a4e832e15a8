"""Chats under one long system prompt, plain texts of the same size, and the same chats in several spellings."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.random import Generator

from benchmark.corpora.files import write_numbered
from benchmark.corpora.synthetic import Letters, words
from benchmark.workshop import Workshop

WORDS = {"system": 600, "user": 15, "assistant": 35}
FILE_ROWS, GROUP_ROWS = 20_000, 1000


def as_texts(pages: Letters) -> pa.Array:
    return pa.array([page.tobytes() for page in pages]).cast(pa.string())


def chats(random: Generator, count: int) -> pa.Array:
    prompt = as_texts(words(np.random.default_rng(6), 1, WORDS["system"])).take([0] * count)
    parts = pa.concat_arrays([prompt, *(as_texts(words(random, count, WORDS[role])) for role in ("user", "assistant"))])
    contents = parts.take(np.arange(3 * count).reshape(3, count).T.ravel())
    turns = pa.StructArray.from_arrays([pa.array(list(WORDS) * count), contents], ["role", "content"])
    return pa.ListArray.from_arrays(np.arange(0, 3 * count + 1, 3), turns)


def plain(random: Generator, count: int) -> pa.Array:
    return as_texts(words(random, count, sum(WORDS.values())))


def conversations(random: Generator, count: int) -> list[list[dict[str, Any]]]:
    """Four turns of 150 words each, with nothing in common."""
    texts = iter(as_texts(words(random, 4 * count, 150)).to_pylist())
    return [[{"role": role, "content": next(texts)} for role in ("user", "assistant") * 2] for _ in range(count)]


def turns(random: Generator, count: int) -> pa.Array:
    return pa.array(conversations(random, count))


def tool_calls(random: Generator, count: int) -> pa.Array:
    """The words of turns(), with the second turn in the arguments of a call and the third in its result."""
    rows = conversations(random, count)
    for number, (_, call, result, _) in enumerate(rows):
        for turn in (call, result):
            parts = turn["content"].split()
            turn["content"] = json.dumps({key: "\n".join(parts[i::5]) for i, key in enumerate("edcba")})
        function = {"name": "search", "arguments": call["content"]}
        call.update(content=None, tool_calls=[{"id": f"call_{number}", "type": "function", "function": function}])
        result.update(role="tool", tool_call_id=f"call_{number}")
    return pa.array(rows)


def json_strings(random: Generator, count: int) -> pa.Array:
    return pa.array([json.dumps(chat) for chat in conversations(random, count)])


def json_turns(random: Generator, count: int) -> pa.Array:
    return pa.array([[json.dumps(turn) for turn in chat] for chat in conversations(random, count)])


def python_strings(random: Generator, count: int) -> pa.Array:
    return pa.array([repr(chat) for chat in conversations(random, count)])


def corpus(shop: Workshop, shape: Callable[[Generator, int], pa.Array], count: int) -> Path:
    count = shop.scaled(count)

    def write(folder: Path) -> None:
        random = np.random.default_rng(7)
        for first in range(0, count, FILE_ROWS):
            write_numbered(folder, first, "text", shape(random, min(FILE_ROWS, count - first)), GROUP_ROWS)

    return shop.corpus(f"prompted-{shape.__name__}-{count}", write)
