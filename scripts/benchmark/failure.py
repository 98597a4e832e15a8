"""Failures that are reported without a stack trace."""

import subprocess
from collections.abc import Sequence
from pathlib import Path


class Failure(Exception):
    """Something could not be installed, built or run."""


def last_lines(output: str) -> str:
    return "\n".join(line[:300] for line in output.strip().splitlines()[-8:])


def run_or_fail(command: Sequence[str | Path], problem: str, cwd: Path | None = None) -> str:
    """Runs a step that is not measured and returns its standard output."""
    try:
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    except OSError as error:
        raise Failure(f"{problem}: {error}") from error
    if done.returncode != 0:
        raise Failure(f"{problem}:\n{last_lines(done.stderr)}")
    return done.stdout
