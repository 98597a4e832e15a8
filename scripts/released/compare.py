"""Compares what a build writes with what a release wrote for the same command."""

import json
from pathlib import Path

from released.command import Json, expect

SAME_BYTES = ["data/**/*", "removed/**/*", "clusters/*", "contaminated/*", "index/*.rows", "index/*.signatures"]
# These describe the work or name the output folder, so only their presence is checked.
MAY_DIFFER = {"seconds", "counts", "output"}


def contents(folder: Path, pattern: str = "**/*") -> dict[str, bytes]:
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.glob(pattern) if path.is_file()}


def expect_contained(before: object, now: object, where: str) -> None:
    """An object may gain keys, at any depth. Everything else must be equal."""
    if isinstance(before, dict) and isinstance(now, dict):
        for key, value in before.items():
            expect(key in now, f"{where} has lost {key}")
            expect_contained(value, now[key], f"{where}.{key}")
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for i, (old, new) in enumerate(zip(before, now, strict=True)):
            expect_contained(old, new, f"{where}[{i}]")
    else:
        # In Python, False equals 0.
        same = before == now and isinstance(before, bool) == isinstance(now, bool)
        expect(same, f"{where} was {before!r} and is now {now!r}")


def expect_same_summary(before: Json, now: Json, where: str) -> None:
    """Compares two of summary.json, or two printed results. A warning may be added, or have its message reworded."""
    expect(before.keys() <= now.keys(), f"{where} has lost {before.keys() - now.keys()}")
    for key in before.keys() - MAY_DIFFER - {"warnings"}:
        expect_contained(before[key], now[key], f"{where}: {key}")
    codes = {warning["code"] for warning in now["warnings"] if warning.get("message")}
    lost = {warning["code"] for warning in before["warnings"]} - codes
    expect(not lost, f"{where} has lost the warnings {lost}")


def expect_same_output(released: Path, new: Path) -> None:
    for pattern in SAME_BYTES:
        before, now = contents(released, pattern), contents(new, pattern)
        different = sorted(name for name in before.keys() | now.keys() if before.get(name) != now.get(name))
        expect(not different, f"{new} differs from {released} in {different}")
    summaries = [json.loads((output / "summary.json").read_bytes()) for output in (released, new)]
    expect_same_summary(summaries[0], summaries[1], f"{new}/summary.json")
