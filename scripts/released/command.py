"""Runs a build of neardup, and ends the check at the first failure."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

Json = dict[str, Any]
Arguments = list[str | Path]


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {otherwise}")


def call(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    expect(done.returncode == 0, f"{command}: {done.stderr}")
    return done.stdout


def exit_status(*command: str | Path) -> int:
    return subprocess.run(command, capture_output=True).returncode


def run(binary: Path, *arguments: str | Path) -> Json:
    result: Json = json.loads(call(binary, "run", *arguments, "--log-format", "json"))
    return result
