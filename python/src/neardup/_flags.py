"""Turns keywords into the command's flags. The command checks their names and values."""

import numbers
import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

StrPath: TypeAlias = str | os.PathLike[str]
Flag: TypeAlias = bool | int | float | StrPath | Sequence[StrPath] | Mapping[str, str] | None

# These change what the command prints, which this package reads.
RESERVED = {"help", "log_format", "progress_interval"}


def spell(name: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return str(value)
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    raise ValueError(f"{name} takes a text, a path, a number or a list of them, not a {type(value).__name__}")


def values_of(name: str, value: object) -> list[str]:
    """A list repeats its flag, and a mapping does so with KEY=VALUE."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        return [f"{key}={spell(name, item)}" for key, item in value.items()]
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [spell(name, item) for item in value]
    return [spell(name, value)]


def arguments(flags: Mapping[str, Flag]) -> list[str]:
    if reserved := RESERVED.intersection(flags):
        raise ValueError(f"{min(reserved)} is only for the command line; leave it out")
    # With "=", no value can be taken for a flag.
    return [f"--{name.replace('_', '-')}={item}" for name, value in flags.items() for item in values_of(name, value)]
