"""Checks that a build can use the outputs of a release. The working directory is the folder of inputs."""

import json
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from released.cases import ROW, Case
from released.command import Arguments, call, exit_status, expect, run
from released.compare import contents, expect_same_output, expect_same_summary
from released.inputs import LARGE_ORIGINALS, passage


@dataclass(frozen=True)
class Release:
    binary: Path
    format_version: int
    # The folder for the outputs that both builds write while this release is checked.
    outputs: Path


def check_recognised(new: Path, arguments: Arguments, output: Path) -> None:
    before = contents(output)
    expect(run(new, *arguments, "--output", output)["already_done"], f"{output} is not recognised")
    expect(contents(output) == before, f"{output} was changed")


def check_command(new: Path, release: Release, arguments: Arguments, output: Path) -> tuple[int, int]:
    """Runs one command with both builds, and returns how many rows they removed and kept."""
    before = run(release.binary, *arguments, "--output", output)
    check_recognised(new, arguments, output)
    fresh = output.with_name(f"{output.name}-new")
    now = run(new, *arguments, "--output", fresh)
    counts = now["removed"], now["kept"]
    expect(counts == (before["removed"], before["kept"]), f"{fresh}: the result was {before} and is now {now}")
    if release.format_version >= 2:
        expect_same_output(output, fresh)
        expect_same_summary(before, now, f"the result printed for {fresh}")
    return counts


def check_answers(new: Path, release: Release, case: Case, output: Path) -> None:
    for row in case.ids:
        answer = call(release.binary, "explain", output, row)
        now = call(new, "explain", output, row)
        expect("original-" in answer and now == answer, f"{output}: explain said\n{answer}and now says\n{now}")
    expect(exit_status(new, "explain", output, "unknown") == 1, f"{output}: explaining an unknown id does not exit 1")

    queries = [["--text", case.query]]
    if release.format_version >= 2 and case.query == ROW["text"]:
        queries.append(["--contains", "--text", passage(5)])
    for query in queries:
        command: Arguments = ["query", output, "--top", "1", "--json", *query]
        before, found = (json.loads(call(binary, *command)) for binary in (release.binary, new))
        expect(found.pop("note", "").startswith(before.pop("note", "")), f"{output}: a query's note has lost words")
        expect(("original-" in str(before)) == bool(case.ids), f"{output}: the release finds {before}")
        expect(found == before, f"{output}: a query found {before} and now finds {found}")


def check_case(new: Path, release: Release, case: Case) -> None:
    first = release.outputs / case.name
    removed, _ = check_command(new, release, [f"{case.corpus}/first", *case.flags.split()], first)
    expect(removed == case.removed, f"{first}: {removed} rows were removed, not {case.removed}")
    if case.corpus == "small":
        expect("shares_segment" in (first / "index/manifest.json").read_text(), f"{first}: no files share a shard")

    second = release.outputs / f"{case.name}-second"
    counts = check_command(new, release, [f"{case.corpus}/second", "--against", first], second)
    expect(counts == case.later, f"{second}: --against removes and keeps {counts}, not {case.later}")
    check_answers(new, release, case, first)


def check_moved_outputs(new: Path, release: Release) -> None:
    """Format 1 does not record where its earlier outputs were."""
    before, after = release.outputs / "daily", release.outputs / "archive"
    run(release.binary, "plain/first", "--output", before / "1")
    run(release.binary, "plain/second", "--against", before / "1", "--output", before / "2")
    answer = call(release.binary, "explain", before / "2", "later-3")
    before.rename(after)
    now = call(new, "explain", after / "2", "later-3")
    expect("{+" in now and now == answer.replace("/daily/", "/archive/"), f"after a move, explain says {now}")


def check_inherited_fold(new: Path, format1: Release, format2: Release) -> None:
    """An output of format 2 that was made --against one of format 1 has the fold of format 1.

    A build may sign the rows of both again with its own fold, so only counts are compared, not bytes.
    """
    first, second = format1.outputs / "old-fold", format2.outputs / "old-fold"
    run(format1.binary, "plain/first", "--output", first)
    arguments: Arguments = ["plain/second", "--against", first]
    run(format2.binary, *arguments, "--output", second)
    metric = json.loads((second / "index/manifest.json").read_bytes())["index"]["metric"]
    expect("visible_only" not in metric, f"{second} did not inherit the fold: {metric}")
    check_recognised(new, arguments, second)

    for earlier, want in (([second], (2, 3)), ([first, second], (4, 1))):
        third = format2.outputs / f"after-old-fold-{len(earlier)}"
        arguments = ["plain/third", *(f"--against={output}" for output in earlier)]
        run(format2.binary, *arguments, "--output", third)
        check_recognised(new, arguments, third)
        result = run(new, *arguments, "--output", f"{third}-new")
        expect((result["removed"], result["kept"]) == want, f"--against {earlier} gives {result}")


def check_unfinished(new: Path, release: Release) -> None:
    """A file in the place of data/ fails the write stage, and leaves the work files of all stages before it."""
    output = release.outputs / "unfinished"
    command: Arguments = [release.binary, "run", "large", "--output", output]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        process.stderr.readline()
        (output / "data").touch()
        process.stderr.read()
    (output / "data").unlink()
    last_result = "_work/cluster/result" if release.format_version == 1 else "_work/verify/*/result"
    expect(any(output.glob(last_result)), "the released build left no work files")
    done = subprocess.run([new, *command[1:]], capture_output=True, text=True)
    expect(done.returncode == 0, f"unfinished work: {done.stderr}")
    expect(f"{LARGE_ORIGINALS:,} removed" in done.stdout, f"unfinished work: {done.stdout}")
    if release.format_version == 1:
        expect("reused" not in done.stderr, f"unfinished work: {done.stderr}")
    else:
        # The build may reuse these work files or start again, as long as the result is the same.
        undisturbed = release.outputs / "undisturbed"
        run(release.binary, "large", "--output", undisturbed)
        expect_same_output(undisturbed, output)
        shutil.rmtree(undisturbed)

    shutil.rmtree(output)
    run(release.binary, "plain/first", "--output", output)
    status = exit_status(new, "run", "plain/first", "--output", output, "--ngram", "4")
    expect(status == 2, "an output of other settings is not refused")
