"""Runs the command as a child process, and reads its JSON."""

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from neardup._progress import Display, printable

EXECUTABLE = Path(__file__).with_name("bin") / "neardup"
USAGE_ERROR = 2
# A run on a cluster cancels its job before it ends.
SECONDS_TO_STOP = 60


class NeardupError(RuntimeError):
    """A run failed. The message names the file, the row and the remedy."""


def run_command(arguments: list[str], display: Display) -> dict[str, Any]:
    """Returns the result that `neardup run` prints."""
    command = [str(EXECUTABLE), "run", "--log-format=json", "--progress-interval=200ms", *arguments]
    with tempfile.TemporaryFile() as printed:
        # In a session of its own, the child gets one signal for one Ctrl-C; a second would interrupt its cleanup.
        # If this process is killed, the child ends at its next line of progress.
        with subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        ) as child:
            try:
                error = follow(child.stderr or [], display)
                status = child.wait()
            finally:
                stop(child)
                display.clear()
        if status == USAGE_ERROR and error:
            raise ValueError(error)
        if status != 0:
            raise NeardupError(error or describe_death(status))
        printed.seek(0)
        result: dict[str, Any] = json.load(printed)
        return result


def follow(lines: Iterable[str], display: Display) -> str | None:
    """Shows the log until it ends, and returns its last error."""
    error = None
    for line in lines:
        match parse(line):
            case {"msg": "progress", "stage": stage, "bytes_done": done, "bytes_total": total}:
                display.progress(stage, done, total)
            case {"level": "ERROR", "msg": message}:
                error = printable(message)
            case {"msg": message}:
                display.message(message)
            case _:
                display.message(line.rstrip("\n"))
    return error


def parse(line: str) -> object:
    """Returns None for a line that is not JSON, such as Beam's own log or a crash."""
    try:
        return json.loads(line)
    except ValueError:
        return None


def stop(child: "subprocess.Popen[str]") -> None:
    """Asks the child to end if it is still running. The time limit, or another Ctrl-C, kills it."""
    if child.poll() is not None:
        return
    try:
        child.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.communicate(timeout=SECONDS_TO_STOP)
    finally:
        child.kill()
        child.wait()


def describe_death(status: int) -> str:
    if status < 0:
        return f"neardup was ended by signal {-status}; if memory ran out, lower memory=, then call again to finish"
    return f"neardup ended with status {status}; see standard error for its last messages"
