"""Prints a suite's figures as they are measured, and saves them."""

import json
import os
import platform
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil

from benchmark.measure import Usage
from benchmark.options import Options
from benchmark.workshop import REPOSITORY, Outcome

MIB = 1 << 20


class Report:
    def __init__(self, suite: str, options: Options) -> None:
        self.suite, self.options = suite, options
        self.runs: list[dict[str, Any]] = []
        self.targets: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.failures: list[str] = []
        print(f"\n{suite}", flush=True)

    def add(self, name: str, usage: Usage, details: dict[str, Any] | None = None, **figures: float) -> None:
        """Records a run. Figures are printed and saved; details are only saved."""
        self.runs.append({"name": name, **asdict(usage), **figures, **(details or {})})
        used = f"{usage.wall:8.2f} s {usage.cpu:8.2f} s CPU {usage.peak_bytes / MIB:6.0f} MiB"
        more = "".join(f"  {key.replace('_', ' ')} {value:,}" for key, value in figures.items())
        print(f"  {name:44}{used}{more}", flush=True)

    def add_neardup(self, name: str, run: Outcome, **figures: float) -> None:
        counts = {"documents": run.summary["documents"], "removed": run.summary["removed"]}
        self.add(name, run.usage, {"summary": run.summary}, **counts, **figures)

    def at_most(self, name: str, value: float, target: float) -> None:
        self._target(name, value, "at most", target, value <= target)

    def at_least(self, name: str, value: float, target: float) -> None:
        self._target(name, value, "at least", target, value >= target)

    def _target(self, name: str, value: float, bound: str, target: float, met: bool) -> None:
        self.targets.append({"name": name, "value": value, "bound": bound, "target": target, "met": met})
        print(f"  {'met' if met else 'MISSED':7}{name}: {value:.4g} (target: {bound} {target:.4g})", flush=True)

    def note(self, text: str) -> None:
        self.notes.append(text)
        print(f"  {text}", flush=True)

    def fail(self, text: str) -> None:
        self.failures.append(text)
        print(f"  FAILED {text}", flush=True)

    def save(self) -> None:
        saved = {
            "suite": self.suite,
            "arguments": sys.argv[1:],
            "scale": self.options.scale,
            "commit": commit(),
            "hardware": hardware(),
            **{key: getattr(self, key) for key in ("runs", "targets", "notes", "failures")},
        }
        (self.options.results / f"{self.suite}.json").write_text(json.dumps(saved, indent=1) + "\n")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())
    return f"{cores()} cores of {model}, {psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}"


def commit() -> str:
    describe = ["git", "describe", "--always", "--dirty"]
    return subprocess.run(describe, cwd=REPOSITORY, capture_output=True, text=True).stdout.strip()
