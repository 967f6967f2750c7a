"""A Dask array or DataFrame as a list of lazy partitions of one form."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import delayed

from .._arrays import REAL_KINDS, Array

BLANK = np.uint64(0)
"""The key of a missing value."""


class Part(NamedTuple):
    """One partition. Words and the values of rules are held as 64-bit keys, which mean the same in every partition."""

    numbers: Array
    words: Array
    rules: dict[str, Array]
    """Under `stratify` and `together`, if they are given."""

    def take(self, rows: Array | slice) -> "Part":
        return Part(self.numbers[rows], self.words[rows], {})

    def fingerprint(self) -> int:
        """Tells, cheaply, whether a second reading gave the same rows in the same order."""
        few = self.take(slice(None, None, len(self.numbers) // 64 + 1))
        return zlib.crc32(few.numbers.tobytes() + few.words.tobytes(), len(self.numbers))


@dataclass(frozen=True)
class Source:
    read: Callable[[], list[Any]]
    """A delayed `Part` for each partition. Every pass takes new ones, so that none is kept from pass to pass."""
    numbers: list[str]
    words: list[str]
    whole: list[str]
    """The columns of a table that hold whole numbers, and so may be identifiers."""
    skipped: dict[str, str]
    is_table: bool
    is_images: bool


class Choice(NamedTuple):
    """What the caller said about the columns."""

    columns: list[str]
    ignore: list[str]
    categorical: list[str]
    weights: dict[str, float]

    def asks_for(self, name: str) -> bool:
        return name in self.columns or name in self.categorical or name in self.weights

    def among(self, names: list[str]) -> list[str]:
        known = set(names)
        for option, listed in zip(("columns", "ignore", "categorical", "column_weights"), self, strict=True):
            for name in listed:
                if name not in known:
                    raise ValueError(f"{option} names column {name!r}, which the data lacks; it has {_few(names)}")
        return [name for name in self.columns or names if name not in self.ignore]


def open_source(data: Any, choice: Choice, rules: dict[str, Any]) -> Source:
    if isinstance(data, dd.Series):
        data = data.to_frame()
    if isinstance(data, dd.DataFrame):
        return _open_table(data, choice, rules)
    if isinstance(data, da.Array) and data.ndim > 0:
        return _open_array(data, choice, rules)
    raise ValueError(
        f"the data must be a Dask array or DataFrame, not {type(data).__name__}; "
        "read it with dask.dataframe.read_parquet, or call evensplit.split for data in memory"
    )


def partitions(collection: Any) -> list[Any]:
    if isinstance(collection, da.Array):
        return list(collection.to_delayed().ravel())
    # Tuning merges small Parquet files, and the labels would no longer match the caller's partitions.
    with dask.config.set({"optimization.tune.active": False}):
        return list(collection.to_delayed())


def _open_table(table: Any, choice: Choice, rules: dict[str, Any]) -> Source:
    labels = {str(label): label for label in table.columns}
    if len(labels) < len(table.columns):
        raise ValueError("two columns have the same name; rename one")
    names, skipped = choice.among(list(labels)), {}
    keys = {}
    for rule, given in rules.items():
        column = given[0] if isinstance(given, list | tuple) and len(given) == 1 else given
        if not isinstance(column, str | int):
            raise ValueError(f"on a Dask DataFrame, {rule} takes one column's name; assign its values to a column")
        name = str(column)
        if name not in labels:
            raise ValueError(f"{rule} names column {name!r}, which the data lacks; it has {_few(list(labels))}")
        keys[rule] = labels[name]
        if name in names and not choice.asks_for(name):
            names.remove(name)
            skipped[name] = f"used by {rule}"

    kinds = {name: table.dtypes[labels[name]].kind for name in names}
    numbers = [name for name in names if kinds[name] in REAL_KINDS + "Mm" and name not in choice.categorical]
    words = [name for name in names if name not in numbers]
    layout = [labels[name] for name in numbers], [labels[name] for name in words]
    needed = list(dict.fromkeys([*layout[0], *layout[1], *keys.values()]))
    frames = partitions(table[needed])

    def read() -> list[Any]:
        return [delayed(_read_table, pure=False)(frame, *layout, keys) for frame in frames]

    whole = [name for name in numbers if kinds[name] in "iu"]
    return Source(read, numbers, words, whole, skipped, is_table=True, is_images=False)


def _open_array(array: Any, choice: Choice, rules: dict[str, Any]) -> Source:
    if array.dtype.kind not in REAL_KINDS:
        raise ValueError(f"a Dask array must hold real numbers, not {array.dtype}; put other columns in a DataFrame")
    if choice.categorical:
        raise ValueError("categorical is not supported for a Dask array; make a Dask DataFrame of it")
    every = [str(column) for column in range(math.prod(array.shape[1:]))]
    names = choice.among(every)
    picked = None if names == every else np.array(names, dtype=np.intp)
    chunks = partitions(array.rechunk(dict.fromkeys(range(1, array.ndim), -1)))
    values = {rule: partitions(_align(given, rule, array)) for rule, given in rules.items()}

    def read() -> list[Any]:
        task = delayed(_read_array, pure=False)
        return [task(chunk, picked, {rule: values[rule][at] for rule in rules}) for at, chunk in enumerate(chunks)]

    return Source(read, names, [], [], {}, is_table=False, is_images=array.ndim > 2)


def _align(values: Any, name: str, array: Any) -> Any:
    """A rule's values, cut where the array is."""
    if isinstance(values, dd.Series):
        values = values.to_dask_array(lengths=True)
    elif not isinstance(values, da.Array):
        values = np.asarray(values)
    if values.ndim != 1:
        raise ValueError(f"on a Dask array, {name} takes one value per row, not an array of shape {values.shape}")
    if np.isnan(array.shape[0]) or np.isnan(values.shape[0]):
        raise ValueError(f"{name} needs chunks of known length; call compute_chunk_sizes() on the arrays first")
    if len(values) != len(array):
        raise ValueError(f"{name} has {len(values)} values for {len(array)} rows; give one per row")
    chunks = array.chunks[:1]
    return values.rechunk(chunks) if isinstance(values, da.Array) else da.from_array(values, chunks=chunks)


def _read_array(chunk: Any, picked: Array | None, rules: dict[str, Any]) -> Part:
    numbers = np.ma.filled(chunk.astype(np.float64), np.nan) if np.ma.is_masked(chunk) else np.asarray(chunk)
    numbers = numbers.reshape(len(numbers), math.prod(numbers.shape[1:]))
    no_words = np.empty((len(numbers), 0), np.uint64)
    keys = {rule: _keys(values) for rule, values in rules.items()}
    return Part(numbers if picked is None else numbers[:, picked], no_words, keys)


def _read_table(frame: Any, numbers: list[Any], words: list[Any], rules: dict[str, Any]) -> Part:
    narrow = all(frame[label].dtype in (np.float32, np.float16, np.uint8, np.bool_) for label in numbers)
    values = np.empty((len(frame), len(numbers)), np.float32 if narrow else np.float64, order="F")
    for at, label in enumerate(numbers):
        values[:, at] = _numbers(frame[label])
    keys = np.empty((len(frame), len(words)), np.uint64)
    for at, label in enumerate(words):
        keys[:, at] = _keys(frame[label])
    return Part(values, keys, {rule: _keys(frame[label]) for rule, label in rules.items()})


def _numbers(column: Any) -> Any:
    """Times count in days, and a missing value is NaN."""
    if column.dtype.kind in "Mm":
        times = column.to_numpy(
            dtype=f"{column.dtype.kind}8[us]", na_value=np.array("NaT", f"{column.dtype.kind}8")[()]
        )
        return (times - np.zeros((), times.dtype)) / np.timedelta64(1, "D")
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.to_numpy(np.float64, na_value=np.nan)


def _keys(values: Any) -> Array:
    column = pd.Series(values)
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError) as error:
        raise ValueError(
            f"column {column.name!r} holds lists or other nested values; stack them in a Dask array, or ignore it"
        ) from error
    # One gap turns a partition's integers into floats, so 7.0 must have the key of 7.
    texts = [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in distinct.tolist()]
    hashes = pd.util.hash_array(np.array(texts, dtype=object), categorize=False)
    hashes[[not text.strip() for text in texts]] = BLANK
    keys: Array = np.append(hashes, BLANK)[codes]
    return keys


def _few(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
