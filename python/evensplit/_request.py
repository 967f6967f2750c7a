"""A call's keywords, checked and brought into the one form that Rust reads."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from ._arrays import as_array
from ._native import Series
from ._tables import Rows, array_columns, as_columns, as_series, count_rows, is_table

Scale: TypeAlias = Literal["auto", "standard", "none"]
Kernel: TypeAlias = Literal["auto", "gaussian", "laplace", "energy", "linear", "moments", "blend", "precomputed"]
Method: TypeAlias = Literal["auto", "admm", "search", "vector", "random"]
Effort: TypeAlias = Literal["fast", "normal", "best"]
Sizes: TypeAlias = str | Iterable[float] | Mapping[str, float]
Names: TypeAlias = str | int | Iterable[str | int]


@dataclass
class Request:
    """Rust reads these fields by name."""

    groups: int | None = None
    size: int | None = None
    sizes: str | None = None
    counts: Sequence[int] | None = None
    shares: Sequence[float] | None = None
    group_names: Sequence[str] | None = None

    columns: Sequence[str] = ()
    ignore: Sequence[str] = ()
    column_weights: Sequence[tuple[str, float]] = ()
    categorical: Sequence[str] = ()
    missing: Sequence[str] = ()
    decimal: str | None = None
    date_order: str | None = None

    stratify: Sequence[str | Series] = ()
    together: Sequence[str | Series] = ()
    apart: Sequence[str | Series] = ()
    apart_pairs: Sequence[tuple[int, int]] | None = None
    fixed: str | Series | None = None
    labels: str | Series | None = None
    classes: Sequence[int] | None = None

    scale: str = "auto"
    kernel: str = "auto"
    bandwidth: float | None = None
    method: str = "auto"
    effort: str = "normal"
    time_limit: float | None = None
    seed: int = 0
    threads: int | None = None
    beta: float | None = None
    eta: float | None = None
    max_iterations: int | None = None
    tolerance: float | None = None
    trace: bool = False

    weights: Sequence[float] | None = None
    maximize: bool = False
    call: str | None = None
    for_page: bool = True


def make_request(keywords: Mapping[str, Any], rows: Rows | None = None) -> Request:
    """Keywords that are None keep their default. Rules can name columns only if there are `rows`."""
    fields: dict[str, Any] = {}
    for name, value in keywords.items():
        if value is None:
            continue
        match name:
            case "sizes":
                fields |= _sizes(value)
            case "groups" | "size" | "seed" | "threads" | "max_iterations":
                fields[name] = whole_number(name, value)
            case "bandwidth" | "beta" | "eta" | "tolerance":
                fields[name] = _number(name, value)
            case "time_limit":
                fields[name] = _seconds(value)
            case "columns" | "ignore" | "categorical" | "missing":
                fields[name] = _names(name, value)
            case "column_weights":
                fields[name] = _column_weights(value)
            case "weights":
                fields[name] = [_number("each weight", weight) for weight in as_array(value, name).tolist()]
            case "stratify" | "together" | "apart":
                fields[name] = _rule_columns(name, value, rows)
            case "fixed" | "labels":
                fields[name] = _one_column(name, value, rows)
            case "apart_pairs":
                fields[name] = _pairs(value)
            case "trace" | "maximize":
                fields[name] = flag(name, value)
            case "scale" if value not in ("auto", "standard", "none"):
                raise ValueError(f"unknown scale {value!r}; choose one of auto, standard, none")
            case _:
                fields[name] = str(value)
    given = [name for name in ("groups", "size", "sizes") if keywords.get(name) is not None]
    if len(given) > 1:
        raise ValueError(f"give only one of groups, size and sizes, not {' and '.join(given)}")
    return Request(**fields)


def _is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def whole_number(name: str, value: Any, least: int = 0) -> int:
    if not _is_whole(value) or not least <= int(value) < 2**64:
        hint = "; to keep rows together, pass together=" if name == "groups" and np.ndim(value) > 0 else ""
        shown = repr(value) if np.ndim(value) == 0 else "an array"
        raise ValueError(f"{name} must be a whole number from {least} to 2**64 - 1, not {shown}{hint}")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _number(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    return float(value)


def _seconds(value: object) -> float:
    seconds = _number("time_limit", value)
    if not 0 < seconds < math.inf:
        raise ValueError(f"time_limit must be a number of seconds above 0, not {value!r}")
    return seconds


def _names(name: str, value: Any) -> list[str]:
    names = (
        [str(item) for item in value] if isinstance(value, Iterable) and not isinstance(value, str) else [str(value)]
    )
    if name == "columns" and not names:
        raise ValueError("columns is empty; name at least one, or leave it out to balance all that suit")
    return names


def _column_weights(value: Any) -> list[tuple[str, float]]:
    if not hasattr(value, "items"):
        raise ValueError('column_weights must map columns to weights, as in {"age": 2} or {0: 2}')
    return [(str(column), _number(f"the weight of column {column!r}", weight)) for column, weight in value.items()]


def _sizes(value: Any) -> dict[str, Any]:
    if isinstance(value, str):
        return {"sizes": value}
    names = [str(name) for name in value] if isinstance(value, Mapping) else None
    sizes = list(value.values()) if isinstance(value, Mapping) else value
    sizes = as_array(sizes, "sizes").tolist() if isinstance(sizes, Iterable) else []
    if sizes and all(isinstance(size, str) for size in sizes):
        parts = sizes if names is None else map("{}={}".format, names, sizes)
        return {"sizes": ",".join(parts)}
    if sizes and all(isinstance(size, float) for size in sizes) and max(sizes) <= 1:
        return {"shares": sizes, "group_names": names}
    if sizes and all(isinstance(size, int | float) and 0 <= size < 2**63 and size % 1 == 0 for size in sizes):
        return {"counts": [int(size) for size in sizes], "group_names": names}
    raise ValueError(
        f"sizes must be counts, as in [40, 40, 60], or fractions that sum to 1, as in [0.8, 0.2], not {value!r}"
    )


def _pairs(value: Any) -> list[tuple[int, int]]:
    pairs = as_array(sorted(value) if isinstance(value, set) else value, "apart_pairs")
    if pairs.size == 0:
        return []
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu" or pairs.min() < 0:
        raise ValueError("apart_pairs must be pairs of row positions counted from 0, as in [(0, 3), (3, 7)]")
    return [(first, second) for first, second in pairs.tolist()]


def _one_column(name: str, value: Any, rows: Rows | None) -> str | Series:
    columns = _rule_columns(name, value, rows)
    if len(columns) != 1:
        raise ValueError(f"{name} must be one column name, or one value per row")
    return columns[0]


def _rule_columns(name: str, value: Any, rows: Rows | None) -> list[str | Series]:
    if isinstance(value, str) or _is_whole(value):
        if rows is None:
            raise ValueError(f"there is no table to find column {value!r} in; give {name} one value per row")
        return [str(value)]
    if is_table(value):
        return list(as_columns(value))
    if isinstance(value, list | tuple) and _lists_columns(value, rows):
        return [column for item in value for column in _rule_columns(name, item, rows)]
    title = getattr(value, "name", None)
    title = title if isinstance(title, str) and title else name
    if len(getattr(value, "shape", ())) == 2:
        return list(array_columns(as_array(value, name), f"{title} "))
    return [as_series(value, title)]


def _lists_columns(items: Sequence[Any], rows: Rows | None) -> bool:
    """Tells `["site", "sex"]` and `[sites, sexes]` from `["north", "south", ...]`, which has a value per row."""
    if any(isinstance(item, list) or len(getattr(item, "shape", ())) > 0 for item in items):
        return True
    if not isinstance(rows, list) or not all(isinstance(item, str) for item in items):
        return not items
    if len(set(items)) < len(items):
        return False
    return len(items) != count_rows(rows) or set(items) <= {column.name for column in rows}
