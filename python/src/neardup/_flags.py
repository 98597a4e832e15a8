"""Turns keywords into the command's flags. The command checks their names and values."""

import functools
import json
import numbers
import os
import subprocess
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from neardup._command import EXECUTABLE

StrPath: TypeAlias = str | os.PathLike[str]
Flag: TypeAlias = bool | int | float | StrPath | Sequence[StrPath] | Mapping[str, str] | None

# These change what the command prints, which this package reads.
RESERVED = {"help", "log_format", "progress_interval"}


@functools.cache
def flags_that_are(trait: Literal["repeatable", "path", "column"]) -> frozenset[str]:
    """Gets the list from the command, which is the only place where flags are declared."""
    described = json.loads(subprocess.run([EXECUTABLE, "__flags"], capture_output=True, check=True).stdout)
    return frozenset(name.replace("-", "_") for name in described[trait])


def as_text(name: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return str(value)
    if isinstance(value, str | os.PathLike):
        # A shell would expand ~ in a path.
        return os.path.expanduser(os.fsdecode(value)) if name in flags_that_are("path") else os.fsdecode(value)
    wanted = "paths" if name in flags_that_are("path") else "a text, a number or a boolean"
    raise ValueError(f"{name} takes {wanted}, not a {type(value).__name__}")


def values_of(name: str, value: object) -> list[str]:
    """A list repeats its flag, and a mapping does so with KEY=VALUE."""
    if value is None:
        return []
    if hasattr(value, "tolist"):  # NumPy's and pandas' scalars and arrays
        value = value.tolist()
    if isinstance(value, Mapping):
        return [f"{key}={as_text(name, item)}" for key, item in value.items()]
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        if len(value) != 1 and name not in flags_that_are("repeatable"):
            raise ValueError(f"{name} takes one value, not {len(value)}")
        return [as_text(name, item) for item in value]
    return [as_text(name, value)]


def arguments(flags: Mapping[str, Flag]) -> list[str]:
    if reserved := RESERVED.intersection(flags):
        raise ValueError(f"{min(reserved)} is only for the command line; leave it out")
    if flags.get("decontaminate") is not None and not values_of("decontaminate", flags["decontaminate"]):
        raise ValueError("decontaminate is an empty list, so nothing would be searched for; check what made it")
    # With "=", a value cannot be mistaken for a flag.
    return [f"--{name.replace('_', '-')}={item}" for name, value in flags.items() for item in values_of(name, value)]
