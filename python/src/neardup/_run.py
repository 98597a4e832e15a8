"""Deduplicates files, and writes an output folder."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from neardup._command import run_command
from neardup._flags import Flag, StrPath, arguments, as_text, values_of
from neardup._progress import Display, printable

# pyarrow is imported where it is used, so that the command starts without it.
if TYPE_CHECKING:
    import pyarrow as pa


class NeardupWarning(UserWarning):
    """The result may not be what the caller wanted. The message says what to do about it."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.code = code


@dataclass(frozen=True)
class Result:
    """The counts of a finished output. `removed` includes `removed_against` and `contaminated`."""

    output: str
    documents: int
    kept: int
    removed: int
    removed_against: int
    contaminated: int
    clusters: int
    bad_rows: int
    already_done: bool
    seconds: float
    warnings: tuple[NeardupWarning, ...]
    null_rows: int = 0

    @property
    def report(self) -> str:
        """The path of report.html."""
        return f"{self.output}/report.html"

    def cluster_table(self, columns: list[str] | None = None) -> "pa.Table":
        """A row for each member of a cluster, with its kept twin and their similarity."""
        return self._read("clusters", columns)

    def contaminated_table(self, columns: list[str] | None = None) -> "pa.Table":
        """One row for each pair of a removed row and an item that it contains. Needs a run with `decontaminate`."""
        try:
            return self._read("contaminated", columns)
        except FileNotFoundError:
            raise ValueError(f"{self.output} has no contaminated/; only a run with decontaminate writes it") from None

    def _read(self, folder: str, columns: list[str] | None) -> "pa.Table":
        import pyarrow.parquet as pq

        return pq.read_table(f"{self.output}/{folder}", columns=columns, partitioning=None)


def run(inputs: StrPath | Sequence[StrPath], output: StrPath, *, progress: bool | None = None, **flags: Flag) -> Result:
    """Removes the near-duplicates from files, folders or globs, as `neardup run` does.

    A flag is a keyword: `threshold=0.9`, `find_only=True`, `column=["question", "answer"]`.
    Progress shows in a terminal or a notebook, unless `progress` says otherwise.
    A usage error raises ValueError, and a failed run NeardupError.
    After an interruption, the same call finishes the job.
    """
    result = run_quietly(inputs, output, progress, flags)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


def run_quietly(
    inputs: StrPath | Sequence[StrPath], output: StrPath, progress: bool | None, flags: Mapping[str, Flag]
) -> Result:
    if not isinstance(inputs, str | os.PathLike | list | tuple):
        kind = type(inputs).__name__
        raise ValueError(f"run takes a path or a list of them, not a {kind}; neardup.deduplicate takes data in memory")
    folder = as_text("output", output)
    call = [f"--output={folder}", *arguments(flags), "--", *values_of("inputs", inputs)]
    printed = run_command(call, Display(progress))
    return Result(
        output=folder.rstrip("/") if "://" in folder else os.path.abspath(folder),
        documents=printed["documents"],
        kept=printed["kept"],
        removed=printed["removed"],
        removed_against=printed["removed_against"],
        contaminated=printed["contaminated"],
        clusters=printed["clusters"],
        bad_rows=printed["bad_rows"],
        null_rows=printed["null_rows"],
        already_done=printed["already_done"],
        seconds=printed["seconds"],
        warnings=tuple(NeardupWarning(printable(found["message"]), found["code"]) for found in printed["warnings"]),
    )
