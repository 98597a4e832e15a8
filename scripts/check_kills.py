"""Stops runs at random moments, and checks that the same command then gives the bytes of an undisturbed run.

usage: check_kills.py NEARDUP [RUNS]
"""

import json
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq


def words(rng: random.Random, count: int) -> list[str]:
    return [f"{rng.getrandbits(24):x}" for _ in range(count)]


def write_corpus(folder: Path, rng: random.Random) -> None:
    texts = []
    for _ in range(1500):
        page = words(rng, 150)
        for _ in range(rng.randint(1, 5)):
            texts.append(" ".join(page))
            page[rng.randrange(len(page))] = words(rng, 1)[0]
    texts += texts[:500]
    rng.shuffle(texts)
    folder.mkdir()
    for part in range(4):
        rows = [{"id": f"{part}-{i}", "text": text} for i, text in enumerate(texts[part::4])]
        if part % 2:
            (folder / f"{part}.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
        else:
            pq.write_table(pa.Table.from_pylist(rows), folder / f"{part}.parquet", row_group_size=300)


def contents(output: Path) -> dict[str, bytes]:
    """Returns the bytes of each file by name. Of the two files that contain timings, only the name is compared."""
    timed = {"summary.json", "report.html"}
    files = (path for path in output.rglob("*") if path.is_file())
    return {str(path.relative_to(output)): b"" if path.name in timed else path.read_bytes() for path in files}


def finish(command: list[str]) -> None:
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    if done.returncode != 0:
        sys.exit(f"exit {done.returncode}: {done.stderr}")


def stop(command: list[str], after: float, how: signal.Signals) -> str | None:
    """Returns the stage that was stopped, or None if the run ended first."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        time.sleep(after)
        run.send_signal(how)
        messages = run.communicate(timeout=60)[1].splitlines()
    if run.returncode == 0:
        return None
    if run.returncode != -how and "interrupted" not in messages[-1]:
        sys.exit(f"exit {run.returncode}: {messages}")
    stages = [line.split(":")[0] for line in messages if not line.startswith(("neardup:", "stage "))]
    return stages[-1] if stages else "plan"


def check_full_disk(command: list[str], disk: Path, want: dict[str, bytes]) -> None:
    """Runs on a disk that grows a little after each failure."""
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", disk], check=False).returncode != 0:
        print("full disk: not tried, since no file system can be mounted here")
        return
    try:
        for failures, size in enumerate(range(256, 64 << 10, 256)):
            subprocess.run(["mount", "-o", f"remount,size={size}k", disk], check=True)
            done = subprocess.run([*command, str(disk / "out")], capture_output=True, text=True, check=False)
            if done.returncode == 0 and failures > 0 and contents(disk / "out") == want:
                print(f"full disk: {failures} runs failed, and the next gave identical files")
                return
            if done.returncode != 1 or "space" not in done.stderr or (disk / "out/_SUCCESS").exists():
                sys.exit(f"full disk: exit {done.returncode}: {done.stderr}")
        sys.exit("full disk: the run never finished")
    finally:
        subprocess.run(["umount", disk], check=True)


def check_giant_group(binary: str, scratch: Path, rng: random.Random) -> None:
    """Kills a run in each stage of the search of a giant group."""
    theme = " ".join(words(rng, 120))
    texts = [" ".join([theme, *words(rng, rng.randint(3, 30))]) for _ in range(40_000)]
    pq.write_table(pa.table({"text": texts}), scratch / "theme.parquet", row_group_size=1000)
    output = scratch / "giant"
    command = [binary, "run", str(scratch / "theme.parquet"), "--output", str(output)]
    finish(command)
    want = contents(output)
    shutil.rmtree(output)
    for stage in ("giant-leaders", "giant-slices", "giant-lists", "giant-removal", "giant-clusters"):
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
            started = any(line.startswith(stage) for line in run.stderr or ())
            run.kill()
        if not started:
            sys.exit(f"no stage {stage} ran")
    finish(command)
    if contents(output) != want:
        sys.exit("the output differs after kills in the search of a giant group")
    print("giant group: killed in each stage, and the output is identical")


def main(binary: str, runs: int) -> None:
    rng = random.Random(1)
    with tempfile.TemporaryDirectory() as scratch:
        source, output = Path(scratch, "in"), Path(scratch, "out")
        write_corpus(source, rng)
        command = [binary, "run", str(source), "--output", str(output)]
        started = time.monotonic()
        finish(command)
        duration, want = time.monotonic() - started, contents(output)

        stopped: Counter[str] = Counter()
        killed = 0
        while killed < runs:
            shutil.rmtree(output)
            signals = rng.choices([signal.SIGKILL, signal.SIGINT], weights=[4, 1], k=rng.randint(1, 2))
            stages = [stop(command, rng.uniform(0, duration), how) for how in signals]
            if (output / "_SUCCESS").exists() and contents(output) != want:
                sys.exit(f"_SUCCESS marks an output that is incomplete, after a stop in {stages}")
            finish(command)
            if contents(output) != want:
                sys.exit(f"the output differs after a stop in {stages}")
            stopped.update(stage for stage in stages if stage)
            killed += stages[0] is not None and signals[0] == signal.SIGKILL
        print(
            f"{killed} runs killed, {stopped.total()} stops in all, every output identical; by stage: {dict(stopped)}"
        )
        check_giant_group(binary, Path(scratch), rng)
        check_full_disk(command[:-1], Path(scratch, "disk"), want)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) == 3 else 100)
