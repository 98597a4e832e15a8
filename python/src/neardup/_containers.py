"""For each kind of data: how to convert its columns to Arrow, and how to filter its rows.

Rows are taken from the original, so that whatever Arrow cannot express stays as it was.
"""

import itertools
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any, Protocol, runtime_checkable

import pyarrow as pa
import pyarrow.compute as pc

BATCH_ROWS = 10_000


class Container(Protocol):
    names: list[str]

    def __init__(self, data: Any, only_column: str) -> None:
        """Data without columns, such as a list of texts, is treated as one column called `only_column`."""

    def tables(self, names: list[str]) -> Iterable[pa.Table]:
        """Yields the named columns of all rows, as one or more tables."""

    def keep(self, mask: pa.BooleanArray) -> Any: ...


@runtime_checkable
class HasObjects(Protocol):
    """A container whose values may be too mixed for Arrow."""

    def objects(self, name: str) -> Iterable[Any]: ...


def to_arrow(values: Any) -> pa.Array:
    array = pa.array(values, from_pandas=True)
    is_inferred = isinstance(values, list) or values.dtype == object
    # Arrow cuts a datetime to a date if one comes first, and drops nanoseconds.
    if is_inferred and re.search(r"\b(date\d\d|time\d\d|timestamp|duration)\[", str(array.type)):
        for given, converted in zip(values, array.to_pylist(), strict=True):
            if converted is not None and given != converted:
                raise ValueError(f"Arrow would change {given!r}")
    # pandas gives a column of only nulls the type float.
    return pa.nulls(len(array)) if array.null_count == len(array) else array


class Items:
    """A list or a tuple of texts, chats or vectors; or of dictionaries, which are rows."""

    def __init__(self, data: Any, only_column: str) -> None:
        self.data = data
        present = [item for item in data if item is not None]
        self.has_columns = bool(present) and all(isinstance(item, dict) for item in present)
        self.names = list({name: None for row in present for name in row}) if self.has_columns else [only_column]

    def tables(self, names: list[str]) -> Iterator[pa.Table]:
        yield pa.table({name: to_arrow(self.objects(name)) for name in names})

    def objects(self, name: str) -> Iterable[Any]:
        return [(row or {}).get(name) for row in self.data] if self.has_columns else list(self.data)

    def keep(self, mask: pa.BooleanArray) -> Any:
        kept = itertools.compress(self.data, mask.to_pylist())
        return tuple(kept) if isinstance(self.data, tuple) else list(kept)


class Arrow:
    def __init__(self, data: Any, only_column: str) -> None:
        self.data = data
        self.table = pa.table(data if isinstance(data, pa.Table | pa.RecordBatch) else {only_column: data})
        self.names: list[str] = self.table.column_names

    def tables(self, names: list[str]) -> Iterator[pa.Table]:
        yield self.table.select(names)

    def keep(self, mask: pa.BooleanArray) -> Any:
        try:
            return self.data.filter(mask)
        except pa.ArrowNotImplementedError:  # as for string views
            return self.join(list(self.kept_slices(mask)) or [self.data.slice(0, 0)])

    def kept_slices(self, mask: pa.BooleanArray) -> Iterator[Any]:
        runs = pc.run_end_encode(mask, run_end_type=pa.int64())
        start = 0
        for end, is_kept in zip(runs.run_ends.to_pylist(), runs.values.to_pylist(), strict=True):
            if is_kept:
                yield self.data.slice(start, end - start)
            start = end

    def join(self, slices: list[Any]) -> Any:
        if isinstance(self.data, pa.Table):
            return pa.concat_tables(slices).combine_chunks()
        if isinstance(self.data, pa.RecordBatch):
            return pa.concat_batches(slices)
        if isinstance(self.data, pa.ChunkedArray):
            return pa.chunked_array([chunk for part in slices for chunk in part.chunks], self.data.type)
        return pa.concat_arrays(slices)


class Pandas:
    def __init__(self, data: Any, only_column: str) -> None:
        self.data = data
        self.frame = data.to_frame(only_column) if data.ndim == 1 else data
        self.names = [str(label) for label in self.frame.columns]

    def tables(self, names: list[str]) -> Iterator[pa.Table]:
        yield pa.table({name: to_arrow(self.column(name)) for name in names})

    def column(self, name: str) -> Any:
        return self.frame.iloc[:, self.names.index(name)]

    def objects(self, name: str) -> Iterable[Any]:
        column = self.column(name)
        return (None if is_missing else value for value, is_missing in zip(column, column.isna(), strict=True))

    def keep(self, mask: pa.BooleanArray) -> Any:
        return self.data.take(pc.indices_nonzero(mask).cast(pa.int64()).to_numpy())


class Polars:
    def __init__(self, data: Any, only_column: str) -> None:
        self.data = data
        self.frame = data.to_frame(only_column) if len(data.shape) == 1 else data
        self.names: list[str] = self.frame.columns

    def tables(self, names: list[str]) -> Iterator[pa.Table]:
        # Columns are taken one by one, since select would read some names as patterns.
        for start in range(0, max(len(self.frame), 1), BATCH_ROWS):
            part = self.frame.slice(start, BATCH_ROWS)
            yield pa.table({name: part.get_column(name).to_arrow() for name in names})

    def keep(self, mask: pa.BooleanArray) -> Any:
        return self.data.filter(sys.modules["polars"].from_arrow(mask))


class HuggingFace:
    def __init__(self, data: Any, only_column: str) -> None:
        self.data = data
        self.names: list[str] = data.column_names

    def tables(self, names: list[str]) -> Iterator[pa.Table]:
        # Slicing follows any shuffle or filter, which the underlying table does not.
        columns = self.data.with_format("arrow", columns=names)
        for start in range(0, max(len(self.data), 1), BATCH_ROWS):
            yield columns[start : start + BATCH_ROWS]

    def keep(self, mask: pa.BooleanArray) -> Any:
        return self.data.select(pc.indices_nonzero(mask).cast(pa.int64()).to_numpy(), keep_in_memory=True)


KINDS: list[tuple[str, list[str], type[Container]]] = [
    ("builtins", ["list", "tuple"], Items),
    ("pyarrow", ["Table", "RecordBatch", "Array", "ChunkedArray"], Arrow),
    ("pandas", ["DataFrame", "Series"], Pandas),
    ("polars", ["DataFrame", "Series"], Polars),
    ("datasets", ["Dataset"], HuggingFace),
]
ADVICE = {
    "str": "neardup.run takes paths",
    "PosixPath": "neardup.run takes paths",
    "LazyFrame": "call collect() first",
    "DatasetDict": 'pass one split, such as data["train"]',
    "IterableDataset": "load it without streaming",
    "Column": "pass the Dataset, with column=",
    "ndarray": "pass list(data)",
}


def container_of(data: object, only_column: str) -> Container:
    # A library that has not been imported cannot have made the data.
    for library, classes, container in KINDS:
        if any(isinstance(data, getattr(sys.modules.get(library), name, ())) for name in classes):
            return container(data, only_column)
    kind = type(data).__name__
    advice = ADVICE.get(kind, "pass a pandas or polars frame, an Arrow table, a Hugging Face Dataset or a list")
    raise ValueError(f"deduplicate cannot take a {kind}; {advice}")
