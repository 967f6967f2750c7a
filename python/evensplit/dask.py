"""`split` for a Dask array or DataFrame: data larger than memory, or than one machine."""

from ._extras import require

require("dask", "Dask with its DataFrames, and threadpoolctl", "pandas", "pyarrow", "threadpoolctl")

import inspect
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import dask.array as da
import numpy as np
from dask.delayed import delayed
from dask.highlevelgraph import HighLevelGraph
from threadpoolctl import threadpool_limits

from . import _api
from ._arrays import Array
from ._dask.blocks import Setting, collect_labels, deal_partition, split_block
from ._dask.clusters import join, settle
from ._dask.counts import group_sizes, parse_sizes
from ._dask.exchange import round_trip
from ._dask.features import fit_space
from ._dask.plan import Plan, make_plan
from ._dask.score import estimate
from ._dask.source import Choice, Source, open_source
from ._dask.survey import Survey, take_survey
from ._request import Effort, Names, Request, Scale, Sizes, make_request, whole_number

__all__ = ["Result", "split"]

_BLOCK_ROWS = 1 << 18
_BLOCK_VALUES = 1 << 24
_LEAST_BLOCK_ROWS = 256


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The groups, and an estimate of their quality. Fields mean what they do in `evensplit.Result`."""

    labels: da.Array
    """Each row's group, from 0: a lazy int64 array with one chunk for each partition of the input."""
    sizes: list[int]
    group_names: list[str] | None
    exact_sizes: bool
    imbalance: float
    mmd2: float
    standard_error: float
    kernel: str
    bandwidth: float | None
    seed: int
    seconds: float
    columns: list[str] | None
    skipped: dict[str, str] | None

    def __repr__(self) -> str:
        notes = "" if self.exact_sizes else ", exact_sizes=False"
        notes += f", skipped={list(self.skipped)[:8]}" if self.skipped else ""
        return f"Result({sum(self.sizes)} rows in {len(self.sizes)} groups, imbalance={self.imbalance:.3g}{notes})"


def split(
    data: Any,
    groups: int | None = None,
    *,
    size: int | None = None,
    sizes: Sizes | None = None,
    stratify: Any = None,
    together: Any = None,
    columns: Names | None = None,
    ignore: Names | None = None,
    column_weights: Mapping[Any, float] | None = None,
    categorical: Names | None = None,
    scale: Scale = "auto",
    kernel: Literal["auto", "gaussian", "laplace", "linear", "moments", "blend"] = "auto",
    bandwidth: float | None = None,
    effort: Effort = "normal",
    seed: int = 0,
    block_rows: int | None = None,
    **unsupported: Any,
) -> Result:
    """Deals the rows of a Dask array or DataFrame into groups that each look like the whole.

    The work is done during the call, on the current `distributed` client or else on Dask's local scheduler. The same
    seed and partitions give the same groups on either. Arguments not listed here are those of `evensplit.split`.

    Args:
        data: It is read three times, and must give the same rows each time.
        stratify: One column's name, or for an array one value per row. Each level is dealt in proportion.
        together: Likewise. Rows that share a value stay in one group.
        block_rows: About how many rows one task splits at once, which sets a worker's memory. Default: 262,144, or
            fewer beyond 64 features.

    Raises:
        ValueError: The input is bad, or an option of `evensplit.split` is not supported on Dask.

    >>> points = da.random.default_rng(0).normal(size=(3000, 4), chunks=(1000, 4))
    >>> result = split(points, sizes={"train": 0.8, "test": 0.2})
    >>> result.sizes, result.labels.chunks, result.imbalance < 0.1
    ([2400, 600], ((1000, 1000, 1000),), True)
    """
    keywords, began = dict(locals()), time.perf_counter()
    for name in ("data", "stratify", "together", "block_rows", "unsupported"):
        del keywords[name]
    request = _checked(keywords, unsupported)
    rules = {rule: given for rule, given in (("stratify", stratify), ("together", together)) if given is not None}
    if block_rows is not None:
        block_rows = whole_number("block_rows", block_rows, _LEAST_BLOCK_ROWS)
    choice = Choice([*request.columns], [*request.ignore], [*request.categorical], dict(request.column_weights))
    source = open_source(data, choice, rules)

    # Local tasks run in this process, one to a core. Dask sets the same limit in the workers that it starts.
    with threadpool_limits(1, user_api="blas"):
        survey = take_survey(source, request.seed)
        wanted = group_sizes(request, sum(survey.rows))
        space = fit_space(source, survey, choice, request)
        block_rows = block_rows or max(_LEAST_BLOCK_ROWS, min(_BLOCK_ROWS, _BLOCK_VALUES // len(space.weights)))
        plan = make_plan(survey, wanted, block_rows, request.seed)
        setting = Setting(space, plan.router, plan.blocks, len(survey.rows), request.effort, request.seed)
        labels = _labels(source, survey, plan, setting, len(wanted))
        score = estimate(source.read(), list(labels.to_delayed()), space, len(wanted), request.seed)

    return Result(
        labels=labels.astype(np.int64),
        sizes=score.sizes.tolist(),
        group_names=None if request.group_names is None else list(request.group_names),
        exact_sizes=_sizes_are_exact(score.sizes, wanted, request),
        imbalance=score.imbalance,
        mmd2=score.mmd2,
        standard_error=score.standard_error,
        kernel=space.kernel,
        bandwidth=None if space.bandwidth is None else request.bandwidth or space.bandwidth * space.unit,
        seed=request.seed,
        seconds=time.perf_counter() - began,
        columns=space.columns if source.is_table else None,
        skipped=space.skipped if source.is_table else None,
    )


def _checked(keywords: dict[str, Any], unsupported: dict[str, Any]) -> Request:
    """Refuses what it can before any row is read."""
    for name in unsupported:
        if name not in inspect.signature(_api.split).parameters:
            raise TypeError(f"split() got an unexpected keyword argument {name!r}")
        raise ValueError(f"{name} is not supported on Dask; leave it out, or call evensplit.split on data in memory")
    request = make_request(keywords)
    if request.kernel in ("energy", "precomputed"):
        raise ValueError(f"kernel={request.kernel!r} is not supported on Dask; choose gaussian, laplace or blend")
    if all(keywords[name] is None for name in ("groups", "size", "sizes")):
        raise ValueError("give one of groups, size and sizes")
    for name in ("groups", "size"):
        if keywords[name] is not None:
            whole_number(name, keywords[name], 1)
    for name, weight in request.column_weights:
        if not 0 <= weight < np.inf:
            raise ValueError(f"the weight of column {name!r} must be finite and 0 or more, not {weight}")
    parse_sizes(request)
    # The engine judges its own options, in its own words.
    _api.split([0.0, 1.0], 1, threads=1, **{name: keywords[name] for name in ("kernel", "bandwidth", "effort")})
    return request


def _labels(source: Source, survey: Survey, plan: Plan, setting: Setting, groups: int) -> Any:
    """Rows go out to blocks and labels come back. Only the labels are kept, in the narrowest type."""
    shared = delayed(setting, traverse=False)
    dealt = [
        delayed(deal_partition)(part, index, survey.fingerprints[index], plan.ranks[index], shared)
        for index, part in enumerate(source.read())
    ]
    teams = [] if plan.router.buckets is None else plan.teams
    sent = [(parcels, 4 * rows * len(setting.space.weights)) for parcels, rows in zip(dealt, survey.rows, strict=True)]
    returned = round_trip(sent, split_block, shared, len(plan.blocks), len(dealt) + len(teams))
    moves = None
    if teams:
        task = delayed(partial(settle, overall=plan.router.overall, seed=setting.seed))
        offers = zip(returned[len(dealt) :], teams, strict=True)
        moves = delayed(join)([task(parcels, team.sizes, team.first_group) for parcels, team in offers])
    dtype = np.min_scalar_type(groups)
    chunks = [delayed(collect_labels)(returned[at], moves, rows, dtype) for at, rows in enumerate(survey.rows)]
    # `da.concatenate` would drop the chunks of empty partitions.
    name = f"labels-{chunks[0].key}"
    graph = HighLevelGraph.from_collections(name, {(name, at): chunk.key for at, chunk in enumerate(chunks)}, chunks)
    labels = da.Array(graph, name, (tuple(survey.rows),), dtype).persist()
    # A cluster persists in the background. A pass that began meanwhile would hold every partition until it ended.
    labels.sum().compute()
    return labels


def _sizes_are_exact(sizes: Array, wanted: Array, request: Request) -> bool:
    if request.counts is None and request.shares is None:
        return bool(np.ptp(sizes) <= 1)
    if request.counts is not None and not np.array_equal(sizes, wanted):
        raise ValueError("found no way to keep together in exactly these sizes; give shares, or raise block_rows")
    return np.array_equal(sizes, wanted)
