"""Checks that a build accepts what the releases accepted, and can use what they wrote.

usage: check_released.py NEARDUP RELEASE_OF_FORMAT_1 RELEASE_OF_FORMAT_2
"""

import contextlib
import sys
import tempfile
from pathlib import Path

from released.cases import SINCE_FORMAT_1, SINCE_FORMAT_2
from released.command import call, expect
from released.flags import check_flags
from released.inputs import write_inputs
from released.outputs import Release, check_case, check_inherited_fold, check_moved_outputs, check_unfinished


def check_release(new: Path, release: Release) -> None:
    name = f"format {release.format_version}"
    expect(f"output {name}," in call(release.binary, "version"), f"{release.binary} does not write {name}")
    check_flags(new, release.binary)
    print(f"ok {name}: flags")
    for case in SINCE_FORMAT_1 + (SINCE_FORMAT_2 if release.format_version >= 2 else []):
        check_case(new, release, case)
        print(f"ok {name}: {case.name}")
    check_moved_outputs(new, release)
    check_unfinished(new, release)
    print(f"ok {name}: moved and unfinished outputs")


def main(new: Path, binary1: Path, binary2: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        folder = Path(scratch)
        write_inputs(folder)
        format1, format2 = Release(binary1, 1, folder / "format1"), Release(binary2, 2, folder / "format2")
        check_release(new, format1)
        check_release(new, format2)
        check_inherited_fold(new, format1, format2)
    print("ok format 2 with the fold of format 1")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
