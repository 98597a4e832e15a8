"""Deduplicates data in memory, by writing it to a temporary file."""

import json
import os
import re
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from neardup._command import NeardupError
from neardup._flags import Flag, values_of
from neardup._run import NeardupWarning, Result, run_quietly

if TYPE_CHECKING:
    import pyarrow as pa

Data = TypeVar("Data")

FOR_FILES = {"output", "find_only", "write_removed", "overwrite", "format", "runner"}


def deduplicate(data: Data, *, progress: bool | None = None, **flags: Flag) -> Data:
    """Returns the data without its near-duplicates, as the same kind and with its index and types.

    It takes a pandas or polars frame or series, an Arrow table or array, a Hugging Face Dataset, or a list.
    The flags, the errors and the warnings are those of `run`. The data itself is not changed.
    """
    from neardup._containers import container_of
    from neardup._staging import named_columns, stage

    if unfit := FOR_FILES.intersection(flags):
        raise ValueError(f"{min(unfit)} is for files; use neardup.run, which also writes a report")
    container = container_of(data, only_column=named_columns(flags)[0])
    scratch_dir = next(iter(values_of("scratch_dir", flags.get("scratch_dir"))), None)
    if scratch_dir:
        Path(scratch_dir).mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory(prefix="neardup-", dir=scratch_dir) as scratch:
        file = stage(container, flags, Path(os.path.abspath(scratch)))
        try:
            result = run_quietly(
                file, Path(scratch, "out"), progress, {**flags, "find_only": True, "no_report_text": True}
            )
        except (ValueError, NeardupError) as error:
            raise type(error)(without_file(str(error), file)) from None
        mask = kept_mask(result)
    for warning in result.warnings:
        warnings.warn(NeardupWarning(without_file(warning.message, file), warning.code), stacklevel=2)
    return cast(Data, container.keep(mask))


def without_file(message: str, file: Path) -> str:
    """Rewrites a message to refer to the data and its rows, because the caller never sees the temporary file."""
    message = message.replace(str(file), "the data").replace(f"{file.name}:", "")
    return re.sub(r"the data, line (\d+)", lambda line: f"the data, row {int(line[1]) - 1}", message)


def kept_mask(result: Result) -> "pa.BooleanArray":
    """Reads the evidence of every pass. Each of its rows names a removed row, unless it has a true `kept`."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    removed = []
    for folder in json.loads(Path(result.output, "_neardup.json").read_bytes())["evidence"]:
        for file in Path(result.output, folder).glob("*.parquet"):
            filters = [("kept", "=", False)] if "kept" in pq.read_schema(file).names else None
            removed += pq.read_table(file, columns=["row"], filters=filters, partitioning=None)["row"].chunks
    rows = pa.array(range(result.documents), pa.int64())
    return pc.invert(pc.is_in(rows, pa.chunked_array(removed, pa.int64()).combine_chunks()))
