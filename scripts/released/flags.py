"""Checks that a build has every command and flag of a release."""

import re
from pathlib import Path

from released.command import call, expect


def topics_of(binary: Path) -> set[str]:
    """The commands and the help topics, whose names are followed by a description in a second column."""
    return set(re.findall(r"^  (?:neardup )?([a-z][\w-]*) +[A-Z]", call(binary, "help"), re.MULTILINE))


def flags_of(binary: Path, *topic: str) -> set[tuple[str, str, bool]]:
    """Each flag's short name and long name, and whether it takes a value."""
    found = re.findall(r"^ +(?:(-\w), )?(--[\w-]+)( \S)?", call(binary, "help", *topic), re.MULTILINE)
    return {(short, name, bool(value)) for short, name, value in found}


def check_flags(new: Path, released: Path) -> None:
    topics = topics_of(released)
    expect(topics >= {"run", "tune", "explain", "query", "version"}, f"the help of {released} lists only {topics}")
    expect(flags_of(released) <= flags_of(new), "neardup has lost a flag that needs no command")
    for topic in sorted(topics):
        before = flags_of(released, topic)
        lost = before - flags_of(new, topic)
        if topic == "run":
            # Beam's flags are listed separately, so only passing them shows that run accepts them.
            of_beam = flags_of(new, "beam")
            call(new, "run", *(f"{name}=1" for _, name, _ in of_beam), "--help")
            lost -= of_beam
        expect(before and not lost, f"{topic} has lost {lost}")
