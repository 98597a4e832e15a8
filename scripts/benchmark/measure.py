"""Runs a command without network access, and measures its time and memory."""

import functools
import json
import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmark.failure import Failure, last_lines

Command = Sequence[str | Path]

OFFLINE = {
    "DO_NOT_TRACK": "1",
    "SCARF_NO_ANALYTICS": "1",
    "DAFT_ANALYTICS_ENABLED": "0",
    "DAFT_RUNNER": "native",
    "DAFT_PROGRESS_BAR": "0",
    "AWS_EC2_METADATA_DISABLED": "true",
    "HF_HUB_OFFLINE": "1",
    "HF_DATASETS_OFFLINE": "1",
    "HF_HUB_DISABLE_TELEMETRY": "1",
    "HF_UPDATE_DOWNLOAD_COUNTS": "0",
}


@dataclass(frozen=True)
class Usage:
    """Median seconds, and the highest peak, of one or more runs."""

    wall: float
    cpu: float
    peak_bytes: int
    walls: tuple[float, ...]

    @staticmethod
    def of(runs: Sequence["Usage"]) -> "Usage":
        walls = tuple(run.wall for run in runs)
        cpu = statistics.median(run.cpu for run in runs)
        return Usage(statistics.median(walls), cpu, max(run.peak_bytes for run in runs), walls)


@functools.cache
def without_network() -> list[str]:
    """A prefix that gives a command an empty network namespace, where the system allows one."""
    for prefix in (["unshare", "--net"], ["unshare", "--net", "--map-root-user"]):
        if shutil.which("unshare") and not subprocess.run([*prefix, "true"], capture_output=True).returncode:
            return prefix
    return []


def measure(name: str, command: Command, folder: Path, timeout: float) -> tuple[Usage, str]:
    """Runs a command in a scratch folder, and returns what it used and what it printed."""
    report = folder / "usage.json"
    watch = [*without_network(), sys.executable, "-m", "benchmark.watch", report, str(timeout)]
    # The cache of Hugging Face datasets would let a second run skip the work.
    environment = os.environ | OFFLINE | {"HF_HOME": str(folder / "hf")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # otherwise a tool would compile its imports every time
    done = subprocess.run(
        list(map(str, [*watch, *command])), cwd=folder, env=environment, capture_output=True, errors="replace"
    )
    if done.returncode != 0:
        raise Failure(f"{name} failed:\n{last_lines(done.stderr)}")
    used = json.loads(report.read_text())
    return Usage(**used, walls=(used["wall"],)), done.stdout


def printed_json(output: str) -> Any:
    return json.loads(output.strip().splitlines()[-1])
