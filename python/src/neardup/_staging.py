"""Writes the columns that a call needs to a file that the command can read."""

import datetime
import decimal
import itertools
import json
import math
import re
import uuid
from collections.abc import Collection, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from neardup._containers import BATCH_ROWS, Container, HasObjects
from neardup._flags import Flag, flags_that_are, values_of

SAMPLED_ROWS = 1000
CONVERSION_ERRORS = (pa.ArrowException, TypeError, ValueError, OverflowError)


def named_columns(flags: Mapping[str, Flag]) -> list[str]:
    compared = values_of("column", flags.get("column")) or ["text"]
    ranked = [rule.partition(":")[2] for rule in values_of("keep", flags.get("keep")) if ":" in rule]
    others = [name for flag in sorted(flags_that_are("column")) for name in values_of(flag, flags.get(flag))]
    return [*compared, *ranked, *others]


def paths_in(expression: str, names: Collection[str]) -> list[str]:
    """The columns of [ROLE=]COLUMN[+COLUMN…]. A column whose own name has + or = wins, as it does in the command."""
    for whole in (expression, rest := re.sub(r"^[^\W\d][\w-]*=", "", expression)):
        if whole in names:
            return [whole]
    return rest.split("+")


def converts(container: Container, name: str) -> bool:
    try:
        if isinstance(container, HasObjects):
            json.dumps(list(itertools.islice(container.objects(name), SAMPLED_ROWS)), default=plain_value)
        else:
            pq.write_table(next(iter(container.tables([name]))).slice(0, 1), pa.BufferOutputStream())
    except CONVERSION_ERRORS:
        return False
    return True


def needed_columns(container: Container, flags: Mapping[str, Flag]) -> list[str]:
    needed = []
    is_complete = True
    paths = [path for expression in named_columns(flags) for path in paths_in(expression, container.names)]
    for path in paths:
        # A dotted path starts at a column, whose own name may have dots too.
        starts = [name for name in container.names if f"{path}.".startswith(f"{name}.")]
        if len(set(starts)) < len(starts):
            raise ValueError(f"several columns are called {path!r}; rename all but one")
        needed += starts
        is_complete = is_complete and bool(starts)
    # The command suggests a column in place of a missing one, and may adopt any from an earlier output.
    if not is_complete or values_of("against", flags.get("against")):
        needed += [name for name in container.names if name not in needed and converts(container, name)]
    if not needed:
        raise ValueError("the data has no column to compare")
    return list(dict.fromkeys(needed))


def stage(container: Container, flags: Mapping[str, Flag], folder: Path) -> Path:
    names = needed_columns(container, flags)
    file = folder / "data.parquet"
    try:
        write_parquet(container, names, file)
        return file
    except CONVERSION_ERRORS as error:
        if not isinstance(container, HasObjects):
            raise ValueError(f"the columns {names} cannot be written as Parquet ({error}); cast them first") from error
    # Chats with tool calls seldom have one Arrow type. In JSON, each row may have its own.
    file = folder / "data.jsonl"
    write_json_lines(container, names, file)
    return file


def write_parquet(container: Container, names: list[str], file: Path) -> None:
    tables = iter(container.tables(names))
    first = next(tables)
    # The file is read at once and then deleted. Small batches keep the pages of long texts small.
    options = {"compression": "none", "use_dictionary": False, "write_statistics": False, "write_batch_size": 128}
    with pq.ParquetWriter(file, first.schema, **options) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table, row_group_size=BATCH_ROWS)


def write_json_lines(container: HasObjects, names: list[str], file: Path) -> None:
    encoder = json.JSONEncoder(ensure_ascii=False, default=plain_value)
    # A lone surrogate becomes invalid UTF-8, of which a run warns. As escapes, all would be read as one character.
    with file.open("w", encoding="utf-8", errors="surrogatepass") as lines:
        for row, values in enumerate(zip(*map(container.objects, names), strict=True)):
            present = [None if isinstance(value, float) and math.isnan(value) else value for value in values]
            try:
                print(encoder.encode(dict(zip(names, present, strict=True))), file=lines)
            except (TypeError, ValueError) as error:
                raise ValueError(f"row {row} is neither Arrow nor JSON ({error}); give it plain values") from error


def plain_value(value: object) -> object:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, datetime.date | datetime.time):
        return None if str(value) == "NaT" else value.isoformat()
    if isinstance(value, decimal.Decimal | uuid.UUID):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    raise TypeError(f"it holds a {type(value).__name__}")
