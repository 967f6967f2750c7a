"""Whole-number arithmetic that keeps sizes and strata exact."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from .._arrays import Array
from .._request import Request

# The product of two counts must fit in int64.
MOST_ROWS = 3_000_000_000
_SIZE = re.compile(r"\s*(?:(?P<name>.*\S)\s*=)?\s*(?P<number>\d+\.?\d*|\.\d+)\s*(?P<percent>%?)\s*")


def parse_sizes(request: Request) -> None:
    """Turns sizes that were given as text into the request's counts or shares, and names."""
    if request.sizes is None:
        return
    parts = request.sizes.strip().rstrip(",").split(",")
    items = [item for item in map(_SIZE.fullmatch, parts) if item]
    names = [item["name"] for item in items if item["name"]]
    counts = [int(item["number"]) for item in items if item["number"].isdigit() and not item["percent"]]
    if len(items) < len(parts) or len(set(names)) not in (0, len(items)) or len(counts) not in (0, len(items)):
        raise ValueError(f"cannot read sizes {request.sizes!r}; write counts such as 40,40,60 or train=80%,test=20%")
    shares = [float(item["number"]) / (100 if item["percent"] else 1) for item in items]
    request.counts, request.shares = (counts, None) if counts else (None, shares)
    request.group_names = names or None


def group_sizes(request: Request, rows: int) -> Array:
    """The sizes that `evensplit.split` would give."""
    if not 0 < rows <= MOST_ROWS:
        raise ValueError(f"the data has {rows} rows; give from 1 to {MOST_ROWS}")
    if request.counts is not None:
        if sum(request.counts) != rows:
            raise ValueError(f"the sizes sum to {sum(request.counts)}, but there are {rows} rows; give percentages")
        sizes = np.array(request.counts)
    elif request.shares is not None:
        sizes = _apportion(request.shares, rows)
    else:
        groups = request.groups or -(-rows // (request.size or 1))
        if groups > rows:
            raise ValueError(f"cannot make {groups} groups from {rows} rows; ask for at most {rows}")
        sizes = rows // groups + (np.arange(groups) < rows % groups)
    if sizes.min() <= 0:
        raise ValueError(f"with {rows} rows these sizes leave a group empty; raise the smallest")
    return sizes


def _apportion(shares: Sequence[float], rows: int) -> Array:
    # Lets 33.3% stand for a third.
    if not abs(sum(shares) - 1) < 0.0025:
        raise ValueError(f"the shares sum to {sum(shares):.2%}; make them sum to 100%")
    exact = np.array(shares) / sum(shares) * rows
    sizes: Array = exact.astype(np.int64)
    claims = exact % 1 + ((exact > 0) & (exact < 1))
    sizes[np.argsort(-claims, kind="stable")[: rows - sizes.sum()]] += 1
    return sizes


def running(counts: Array) -> Array:
    """Running totals along the last axis, from 0."""
    return np.insert(np.cumsum(counts, axis=-1), 0, 0, axis=-1)


def spread(levels: Array, ranks: Array, totals: Array) -> tuple[Array, Array]:
    """Deals the ranks of each level to bins: exactly its quota to each, and evenly along the ranks.

    `totals` is `running` of the quotas, levels by bins. Returns each rank's bin, and its rank within that bin. The bins
    are halved again and again, so no rank needs to know of any other.
    """
    bins = totals.shape[1] - 1
    flat, base = totals.ravel(), levels.astype(np.int64) * (bins + 1)
    low, high = base, base + bins
    for _ in range((bins - 1).bit_length()):
        middle = (low + high + 1) >> 1
        first = flat[low]
        left, both = flat[middle] - first, flat[high] - first
        before, remainder = np.divmod(ranks * left + (both >> 1), both)
        goes_left = remainder + left >= both
        ranks = np.where(goes_left, before, ranks - before)
        low, high = np.where(goes_left, low, middle), np.where(goes_left, middle, high)
    return low - base, ranks


def quotas(present: Array, overall: Array, sizes: Array, rng: np.random.Generator) -> Iterator[Array]:
    """For each level, how many of its `present` rows each group takes, so that the groups fill exactly.

    A group takes its share of the level's `overall` count rounded down, or one more. The extra rows go to the groups
    with the most room left, which by the Gale-Ryser theorem succeeds whenever anything does.
    """
    rows = overall.sum()
    distinct, kind = np.unique(sizes, return_inverse=True)
    floors = overall[:, None] * distinct // rows
    room = sizes - floors.sum(axis=0)[kind]
    for count, floor in zip(present, floors, strict=True):
        quota = floor[kind]
        if extra := count - quota.sum():
            lucky = np.argpartition(rng.random(len(sizes)) - room, extra - 1)[:extra]
            quota[lucky] += 1
            room[lucky] -= 1
        yield quota


def mend(labels: Array, levels: Array, quota: Array, low: Array, high: Array) -> None:
    """Moves few rows, so that each level's count in each group is from `low` to `high`. Sizes stay as they are.

    `quota` is within those bounds and has the same margins as the counts. Their difference is therefore a sum of
    cycles, and undoing a cycle takes no count further from its quota. `levels` must be sorted.
    """
    counts = np.bincount(levels * quota.shape[1] + labels, minlength=quota.size).reshape(quota.shape)
    starts = running(quota.sum(axis=1))
    for first, home in np.argwhere((counts < low) | (counts > high)):
        while not low[first, home] <= counts[first, home] <= high[first, home]:
            sign = 1 if counts[first, home] > high[first, home] else -1
            level, group = first, home
            while True:
                surplus = sign * (counts[level] - quota[level])
                other = home if surplus[home] < 0 else surplus.argmin()
                giver, taker = (group, other)[::sign]
                members = labels[starts[level] : starts[level + 1]]
                members[np.argmax(members == giver)] = taker
                counts[level, [giver, taker]] += [-1, 1]
                if other == home:
                    break
                here, at_home = (sign * (counts[:, g] - quota[:, g]) for g in (other, home))
                level, group = np.argmax((here > 0) * (1 + (at_home < 0))), other
