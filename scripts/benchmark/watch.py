"""usage: watch.py REPORT TIMEOUT COMMAND...

Runs a command and writes what its whole process tree used to REPORT, as JSON.
This is a separate, small process because a child inherits the peak memory figure of its parent."""

import contextlib
import json
import os
import signal
import sys
import threading
import time
from pathlib import Path

import psutil

SAMPLE_SECONDS = 0.25


class Sampler(threading.Thread):
    """Samples the total use of a process tree. The kernel reports only the peak of the largest process."""

    def __init__(self, pid: int, timeout: float) -> None:
        super().__init__(daemon=True)
        self.root = psutil.Process(pid)
        self.deadline = time.monotonic() + timeout
        self.finished = threading.Event()
        self.timed_out = False
        self.peak_bytes = 0
        self.cpu_seconds: dict[int, float] = {}

    def run(self) -> None:
        while not self.finished.wait(SAMPLE_SECONDS):
            with contextlib.suppress(psutil.Error):
                self.sample()
            if time.monotonic() > self.deadline:
                self.timed_out = True
                end_group(self.root.pid)

    def sample(self) -> None:
        children = self.root.children(recursive=True)
        if not children:
            return
        total = 0
        for process in [self.root, *children]:
            with contextlib.suppress(psutil.Error):
                memory = process.memory_full_info()
                # The proportional set size counts a page only once if forked workers share it.
                total += getattr(memory, "pss", memory.rss)
                self.cpu_seconds[process.pid] = sum(process.cpu_times()[:2])
        self.peak_bytes = max(self.peak_bytes, total)


def end_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)


def main(report: Path, timeout: float, command: list[str]) -> None:
    start = time.perf_counter()
    pid = os.posix_spawnp(command[0], command, os.environ, setpgroup=0)
    try:
        sampler = Sampler(pid, timeout)
        sampler.start()
        _, status, usage = os.wait4(pid, 0)
        wall = time.perf_counter() - start
        sampler.finished.set()
        sampler.join()
    finally:
        end_group(pid)
    largest_process = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    used = {
        "wall": wall,
        # The kernel's figure omits workers that nobody waited for, and the samples omit short-lived ones.
        "cpu": max(usage.ru_utime + usage.ru_stime, sum(sampler.cpu_seconds.values())),
        "peak_bytes": max(largest_process, sampler.peak_bytes),
    }
    report.write_text(json.dumps(used))
    if sampler.timed_out:
        sys.exit(f"stopped after {timeout:g} s")
    if code := os.waitstatus_to_exitcode(status):
        sys.exit(f"exit status {code}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]), sys.argv[3:])
