"""The first pass: counts, moments and a small uniform sample of the rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from dask.delayed import delayed

from .._arrays import Array
from .source import BLANK, Part, Source
from .tasks import Stream, merged, random, slabs

_MOST_LEVELS = 10_000
_MOST_LEVELS_WITH_CLUSTERS = 64
BUCKETS = 1 << 18
"""Clusters are counted, and later sent to blocks, by their key modulo this."""
_SAMPLE_ROWS = 4096
_SAMPLE_VALUES = 1 << 22


class Moments(NamedTuple):
    """Of each column's known values."""

    known: Array
    mean: Array
    squares: Array
    """The sum of squared deviations."""
    low: Array
    high: Array


@dataclass(frozen=True)
class Survey:
    rows: list[int]
    """Of each partition, like the next two."""
    fingerprints: list[int]
    levels: list[tuple[Array, Array]]
    """The keys and counts of `stratify`'s levels. Without that rule all rows share one."""
    buckets: dict[int, Array]
    """With `together`: by level's key, its rows in each bucket."""
    moments: Moments
    sample: Part
    tickets: Array
    """Every row draws a ticket, and the sample is the rows with the lowest."""


def take_survey(source: Source, seed: int) -> Survey:
    task = delayed(_survey)
    names = delayed(source.numbers, traverse=False)
    parts = [task(part, index, names, source.is_table, seed) for index, part in enumerate(source.read())]
    return merged(_merge, parts)


def level_keys(part: Part) -> Array:
    return part.rules.get("stratify", np.full(len(part.numbers), BLANK))


def cluster_keys(part: Part, index: int, seed: int) -> Array:
    """A row with no value under `together` is a cluster of its own."""
    keys = part.rules["together"]
    own = random(seed, Stream.FREE_ROWS, index).integers(2**64, size=len(keys), dtype=np.uint64)
    return np.where(keys == BLANK, own, keys)


def _survey(part: Part, index: int, names: list[str], allow_gaps: bool, seed: int) -> Survey:
    rows, width = part.numbers.shape
    bad = np.isinf(part.numbers) if allow_gaps else ~np.isfinite(part.numbers)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"partition {index}, row {row} (both counted from 0), column {names[column]!r} is "
            f"{part.numbers[row, column]}; replace it or drop the row"
        )
    keys, buckets = level_keys(part), {}
    levels = np.unique(keys, return_counts=True)
    _limit_levels(levels[0], "together" in part.rules)
    if "together" in part.rules:
        homes = (cluster_keys(part, index, seed) % BUCKETS).astype(np.intp)
        buckets = {int(key): np.bincount(homes[keys == key], minlength=BUCKETS).astype(np.uint32) for key in levels[0]}
    moments = _pool([_moments(part.numbers[slab]) for slab in slabs(max(rows, 1), width, least=1024)])
    tickets = np.asarray(random(seed, Stream.SAMPLE, index).random(rows))
    drawn = _lowest(tickets, width)
    return Survey([rows], [part.fingerprint()], [levels], buckets, moments, part.take(drawn), tickets[drawn])


def _merge(surveys: list[Survey]) -> Survey:
    tickets = np.concatenate([survey.tickets for survey in surveys])
    numbers = np.concatenate([survey.sample.numbers for survey in surveys])
    words = np.concatenate([survey.sample.words for survey in surveys])
    drawn = _lowest(tickets, numbers.shape[1])
    levels = [levels for survey in surveys for levels in survey.levels]
    buckets: dict[int, Array] = {}
    for survey in surveys:
        buckets |= {key: counts + buckets.get(key, 0) for key, counts in survey.buckets.items()}
    _limit_levels(np.unique(np.concatenate([keys for keys, _ in levels])), bool(buckets))
    return Survey(
        [rows for survey in surveys for rows in survey.rows],
        [fingerprint for survey in surveys for fingerprint in survey.fingerprints],
        levels,
        buckets,
        _pool([survey.moments for survey in surveys]),
        Part(numbers, words, {}).take(drawn),
        tickets[drawn],
    )


def _limit_levels(keys: Array, clusters: bool) -> None:
    most, where = (_MOST_LEVELS_WITH_CLUSTERS, "on Dask with together") if clusters else (_MOST_LEVELS, "on Dask")
    if len(keys) > most:
        raise ValueError(f"stratify has more than {most} levels, the limit {where}; pool the rarer ones")


def _lowest(tickets: Array, width: int) -> Array:
    count = min(_SAMPLE_ROWS, max(64, _SAMPLE_VALUES // max(1, width)))
    few = np.argpartition(tickets, count)[:count] if len(tickets) > count else np.arange(len(tickets))
    return few[np.argsort(tickets[few])]


def _moments(numbers: Array) -> Moments:
    values = numbers.astype(np.float64)
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    gaps = np.isnan(values)
    known = len(values) - np.count_nonzero(gaps, axis=0)
    values[gaps] = 0
    mean = values.sum(axis=0) / np.maximum(known, 1)
    values -= mean
    values[gaps] = 0
    return Moments(known, mean, np.einsum("ij,ij->j", values, values), low, high)


def _pool(parts: list[Moments]) -> Moments:
    known, means, squares, low, high = (np.array(field) for field in zip(*parts, strict=True))
    mean = (known * means).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    spread = (squares + known * (means - mean) ** 2).sum(axis=0)
    return Moments(known.sum(axis=0), mean, spread, low.min(axis=0), high.max(axis=0))
