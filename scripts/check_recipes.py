"""Runs the SQL of docs/output.md in DuckDB, and the recipes of docs/chats.md and docs/decontamination.md in a shell.

usage: check_recipes.py NEARDUP
"""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

DOCS = Path(__file__).resolve().parents[1] / "docs"
FILES = {"a.parquet": ["owl", "Owl", "lark"], "more/b.parquet": ["wren", "OWL", "Lark"]}
# What each recipe gives, in the order of the page.
EXPECTED = [
    [("Lark", "lark", 1.0), ("OWL", "owl", 1.0), ("Owl", "owl", 1.0)],
    [("lark", 2), ("owl", 3), ("wren", 1)],
]

QUESTION = "A baker packs 48 rolls into bags of 6 and sells each bag for 3 coins. How many coins does she earn?"
# Its lines are so short that it is found in a tool call only if the escapes of JSON are decoded.
SOLUTION = "def earnings(rolls):\nbags = rolls // 6\nprice = 3\ntotal = bags * price\nprint(total)\nreturn total"
LONG_STEM = "Which tool does a carpenter use to check that a shelf is level?"
CHOICES = ["a paper kite", "an iron nail", "a glass bead", "a wool sock"]


def pair(name: str, prompt: str, chosen: str, rejected: str) -> dict[str, object]:
    return {"id": name, "prompt": prompt, "chosen": chosen, "rejected": rejected}


def trace(name: str, code: str, result: str, reasoning: str = "I should run some code.") -> dict[str, object]:
    call = {"id": f"call-{name}", "function": {"name": "python", "arguments": json.dumps({"code": code})}}
    messages = [
        {"role": "user", "content": "Work out the total."},
        {"role": "assistant", "reasoning_content": reasoning, "tool_calls": [call]},
        {"role": "tool", "tool_call_id": f"call-{name}", "content": result},
    ]
    return {"id": name, "messages": messages}


FIRST_TRACE_IN_BLOCKS = [
    {"role": "user", "content": [{"type": "text", "text": "Work out the total."}]},
    {
        "role": "assistant",
        "content": [
            {"type": "thinking", "thinking": "I should run some code.", "signature": "abc"},
            {"type": "tool_use", "id": "use-1", "name": "python", "input": {"code": "2 + 3"}},
        ],
    },
    {"role": "user", "content": [{"type": "tool_result", "tool_use_id": "use-1", "content": "5"}]},
]
SAMPLES: dict[str, list[dict[str, object]]] = {
    "pairs.jsonl": [
        pair("first", "Name a bird.", "A wren.", "A trout."),
        pair("copy", "Name a bird.", "A wren.", "A trout."),
        pair("other-rejected", "Name a bird.", "A wren.", "A beetle."),
        pair("swapped", "Name a bird.", "A trout.", "A wren."),
        pair("in-prompt", f"Help me, please. {QUESTION}", "24", "18"),
        pair("in-chosen", "Set me a puzzle.", QUESTION, "No."),
        pair("in-rejected", "Write some code.", "print(1)", SOLUTION),
    ],
    "traces/openai.jsonl": [
        trace("first", "2 + 3", "5"),
        trace("new-ids", "2 + 3", "5"),
        trace("other-result", "2 + 3", "The tool timed out."),
        trace("other-call", "sum(range(9))", "5"),
        trace("in-reasoning", "8 * 3", "24", reasoning=f"I recall this one. {QUESTION}"),
        trace("in-call", SOLUTION, "24"),
        trace("in-result", "open('notes').read()", QUESTION),
    ],
    "traces/other.jsonl": [{"id": "other-dialect", "messages": FIRST_TRACE_IN_BLOCKS}],
    "quiz.jsonl": [
        {"id": "first", "question": "Which can rust?", "choices": CHOICES},
        {"id": "copy", "question": "Which can rust?", "choices": CHOICES},
        {"id": "reordered", "question": "Which can rust?", "choices": CHOICES[::-1]},
        {"id": "other-choices", "question": "Which can rust?", "choices": ["a steel gate", "a clay pot"]},
    ],
    "pages.jsonl": [
        {"id": "plain", "text": "Quiz night! Which can rust? a paper kite, an iron nail, a glass bead, a wool sock"},
        {"id": "letters", "text": "Which can rust? (A) a paper kite (B) an iron nail (C) a glass bead (D) a wool sock"},
        {"id": "numbers", "text": "Which can rust? 1. a paper kite 2. an iron nail 3. a glass bead 4. a wool sock"},
        {"id": "long-stem", "text": f"A reader asks: {LONG_STEM} We went to a workshop to find out."},
        {"id": "short-stem", "text": "Which can rust? Anything made of iron, if you leave it in the rain."},
    ],
    "evals/problems.jsonl": [{"question": QUESTION, "solution": SOLUTION}],
    "evals/quiz.jsonl": [
        {"question": "Which can rust?", "choices": CHOICES},
        {"question": LONG_STEM, "choices": ["a small hand saw", "a long spirit level", "a sharp wood chisel"]},
    ],
}
# For each page and recipe, the outputs that the recipe writes and the ids of the rows that it removes from each.
REMOVED = {
    "chats.md": {
        "Preference pairs": {"clean-pairs": "copy", "one-per-prompt": "copy other-rejected swapped"},
        "Agent traces": {
            "clean-traces": "new-ids other-dialect",
            "clean-actions": "new-ids other-result other-dialect",
        },
        "Multiple choice": {"clean-quiz": "copy"},
    },
    "decontamination.md": {
        "Preference pairs": {"checked-pairs": "in-prompt in-chosen in-rejected"},
        "Agent traces": {"checked-traces": "new-ids other-result other-dialect in-reasoning in-call in-result"},
        "Multiple choice": {"checked-pages": "plain letters numbers long-stem"},
    },
}


def check_sql(binary: Path) -> None:
    for name, texts in FILES.items():
        Path("corpus", name).parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table({"text": texts}), Path("corpus", name))
    subprocess.run([binary, "run", "corpus", "--output", "out"], check=True, capture_output=True)
    page = (DOCS / "output.md").read_text()
    for recipe, want in zip(re.findall(r"```sql\n(.*?)```", page, re.DOTALL), EXPECTED, strict=True):
        got = sorted(duckdb.connect().execute(recipe).fetchall())
        if got != want:
            sys.exit(f"{recipe}gives {got}, not {want}")


def recipes_of(page: str) -> dict[str, str]:
    """The commands under each heading of the page's section "Recipes"."""
    section = (DOCS / page).read_text().partition("\n## Recipes\n")[2].partition("\n## ")[0]
    parts = (part.partition("\n") for part in section.split("\n### ")[1:])
    return {title: "".join(re.findall(r"```sh\n(.*?)```", body, re.DOTALL)) for title, _, body in parts}


def removed_ids(output: Path) -> set[str]:
    """The ids of the sample rows that are missing from the files of data/."""
    removed = set()
    for file in (output / "data").iterdir():
        source = SAMPLES.get(file.name) or SAMPLES[f"traces/{file.name}"]
        kept = {json.loads(line)["id"] for line in file.read_text().splitlines()}
        removed |= {str(row["id"]) for row in source} - kept
    return removed


def check_commands(binary: Path) -> None:
    for name, rows in SAMPLES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("".join(json.dumps(row) + "\n" for row in rows))
    Path("bin").mkdir()
    Path("bin/neardup").symlink_to(binary)
    env = os.environ | {"PATH": f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}"}
    for page, expected in REMOVED.items():
        recipes = recipes_of(page)
        if recipes.keys() != expected.keys():
            sys.exit(f"{page} has the recipes {list(recipes)}, not {list(expected)}")
        for title, commands in recipes.items():
            done = subprocess.run(["sh", "-ec", commands], env=env, capture_output=True, text=True)
            if done.returncode != 0:
                sys.exit(f"{page}, {title}: exit status {done.returncode}\n{done.stderr}")
            for output, ids in expected[title].items():
                got, want = sorted(removed_ids(Path(output))), sorted(ids.split())
                if got != want:
                    sys.exit(f"{page}, {title}: {output} lacks the rows {got}, not {want}")
                if warnings := json.loads(Path(output, "summary.json").read_text())["warnings"]:
                    sys.exit(f"{page}, {title}: {output} has the warnings {warnings}")


def main(binary: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        check_sql(binary)
        check_commands(binary)
    print(f"{len(EXPECTED) + sum(map(len, REMOVED.values()))} recipes work")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
