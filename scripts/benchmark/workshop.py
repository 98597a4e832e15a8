"""What every suite works with: the cache, the programs under test, and scratch space."""

import contextlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmark import environments
from benchmark.failure import run_or_fail
from benchmark.measure import Command, Usage, measure
from benchmark.options import Options

REPOSITORY = Path(__file__).parents[2]


@dataclass(frozen=True)
class Outcome:
    usage: Usage
    summary: dict[str, Any]
    """neardup's summary.json."""


class Workshop:
    def __init__(self, options: Options) -> None:
        self.options = options
        self._built: dict[str, Path] = {}

    def scaled(self, count: int) -> int:
        return max(round(count * self.options.scale), 10)

    def corpus(self, name: str, write: Callable[[Path], None]) -> Path:
        """Returns a folder of the cache, which write fills the first time."""
        folder = self.options.cache / "corpora" / name
        if not folder.exists():
            print(f"building {name}", file=sys.stderr)
            unfinished = folder.with_name(f"{name}.unfinished")
            shutil.rmtree(unfinished, ignore_errors=True)
            unfinished.mkdir(parents=True)
            write(unfinished)
            unfinished.rename(folder)
            os.sync()  # so that the first run is not slowed down by writing it to disk
        return folder

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="run-", dir=self.options.cache) as folder:
            yield Path(folder)

    def go_program(self, package: str) -> Path:
        if package not in self._built:
            binary = self.options.cache / "bin" / Path(package).name
            run_or_fail(["go", "build", "-o", binary, f"./{package}"], f"{package} does not build", REPOSITORY)
            self._built[package] = binary
        return self._built[package]

    def python_program(self, environment: str, module: str) -> list[str | Path]:
        return [environments.python_for(environment, self.options.cache), "-m", f"benchmark.programs.{module}"]

    def neardup_command(self, *arguments: str | Path) -> list[str | Path]:
        """A run that writes to out/ in its working folder."""
        return [self.options.binary or self.go_program("jobs/neardup"), "run", *arguments, "--output", "out"]

    def run(self, name: str, command: Command, folder: Path) -> tuple[Usage, str]:
        return measure(name, command, folder, self.options.timeout)

    @contextlib.contextmanager
    def repeat(self, name: str, command: Command, times: int | None = None) -> Iterator[tuple[Usage, list[str], Path]]:
        """Runs a command in fresh folders; gives the medians, what each run printed, and the last run's out/."""
        runs = []
        for _ in range((times or self.options.repeats) - 1):
            with self.scratch() as folder:
                runs.append(self.run(name, command, folder))
        with self.scratch() as folder:
            runs.append(self.run(name, command, folder))
            yield Usage.of([usage for usage, _ in runs]), [printed for _, printed in runs], folder / "out"

    def neardup(self, *arguments: str | Path, times: int | None = None) -> Outcome:
        with self.repeat("neardup", self.neardup_command(*arguments), times) as (usage, _, out):
            return outcome(usage, out)


def outcome(usage: Usage, out: Path) -> Outcome:
    return Outcome(usage, json.loads((out / "summary.json").read_text()))
