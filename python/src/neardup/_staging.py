"""Writes the columns that a call needs to a file that the command can read."""

import itertools
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from neardup._containers import BATCH_ROWS, Container
from neardup._flags import Flag, values_of

CONVERSION_ERRORS = (pa.ArrowException, TypeError, ValueError, OverflowError)


def named_columns(flags: Mapping[str, Flag]) -> list[str]:
    compared = values_of("column", flags.get("column")) or ["text"]
    ranked = [rule.partition(":")[2] for rule in values_of("keep", flags.get("keep")) if ":" in rule]
    others = [name for flag in ("within", "id_column") for name in values_of(flag, flags.get(flag))]
    return [*compared, *ranked, *others]


def converts(container: Container, name: str) -> bool:
    try:
        pq.write_table(next(iter(container.tables([name]))).slice(0, 1), pa.BufferOutputStream())
    except CONVERSION_ERRORS:
        return False
    return True


def needed_columns(container: Container, flags: Mapping[str, Flag]) -> list[str]:
    needed = []
    is_complete = True
    for path in named_columns(flags):
        # A dotted path starts at a column, whose own name may have dots too.
        starts = [name for name in container.names if f"{path}.".startswith(f"{name}.")]
        if len(set(starts)) < len(starts):
            raise ValueError(f"several columns are called {path!r}; rename all but one")
        needed += starts
        is_complete = is_complete and bool(starts)
    # The command suggests a column in place of a missing one, and may adopt any from an earlier output.
    if not is_complete or flags.get("against"):
        needed += [name for name in container.names if name not in needed and converts(container, name)]
    if not needed:
        raise ValueError("the data has no column to compare")
    return list(dict.fromkeys(needed))


def stage(container: Container, flags: Mapping[str, Flag], file: Path) -> None:
    names = needed_columns(container, flags)
    try:
        tables = iter(container.tables(names))
        first = next(tables)
        # The file is read at once and then deleted. Small batches keep the pages of long texts small.
        options = {"compression": "none", "use_dictionary": False, "write_statistics": False, "write_batch_size": 128}
        with pq.ParquetWriter(file, first.schema, **options) as writer:
            for table in itertools.chain([first], tables):
                writer.write_table(table, row_group_size=BATCH_ROWS)
    except CONVERSION_ERRORS as error:
        raise ValueError(f"the columns {names} do not convert to Arrow ({error}); give each one type") from error
