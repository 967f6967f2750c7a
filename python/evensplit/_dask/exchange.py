"""Sends parcels of arrays from every task of one step to every task of the next, through Dask's shuffle.

A parcel travels as one row of a DataFrame, so the shuffle handles a few large cells rather than every number.
"""

import pickle
from collections import UserDict
from collections.abc import Callable
from typing import Any, TypeAlias

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import delayed
from dask.highlevelgraph import HighLevelGraph
from dask.utils import ensure_dict

from .._arrays import Array
from .source import partitions

Parcels: TypeAlias = dict[int, tuple[Array, ...]]
"""By receiver when sent, and by sender, ascending, when received."""

# The shuffle makes half a dozen copies of what it is handed, so it is handed about this many bytes at a time.
_LOAD = 1 << 23


class _Graph(UserDict[Any, Any]):
    """Tasks that go by their keys. Dask would otherwise name them by hashing any data that they hold."""

    def __dask_tokenize__(self) -> list[Any]:
        return list(self)


def round_trip(
    sent: list[tuple[Any, int]], work: Callable[..., Parcels], shared: Any, stations: int, receivers: int
) -> list[Any]:
    """From each sender's delayed `Parcels` and their bytes, through `work(parcels, station, shared)`, to receivers."""
    empty, loads = _wrap({}, 0), []
    for sender, (parcels, size) in enumerate(sent):
        count = min(stations, 1 + size // _LOAD)
        loads += [delayed(_wrap)(parcels, sender, slice(first, None, count)) for first in range(count)]
    # Not `from_delayed`, here or below: a cluster would queue those tasks, and meanwhile load all of their inputs.
    graph = _Graph(ensure_dict(HighLevelGraph.merge(*(load.dask for load in loads))))
    table = dd.from_graph(graph, empty, (None,) * (len(loads) + 1), [load.key for load in loads], "loads")
    table = _shuffle(table, stations).map_partitions(_relay, work, shared, meta=empty, clear_divisions=True)
    return [delayed(_unwrap)(frame) for frame in partitions(_shuffle(table, receivers))]


def _shuffle(table: Any, receivers: int) -> Any:
    return table.set_index("receiver", divisions=list(range(receivers + 1)))


def _relay(frame: Any, work: Callable[..., Parcels], shared: Any) -> Any:
    if frame.empty:
        return _wrap({}, 0)
    station = int(frame.index[0])
    # Arrow keeps what the shuffle has freed, which the work would come on top of.
    pa.default_memory_pool().release_unused()
    return _wrap(work(_unwrap(frame), station, shared), station)


def _wrap(parcels: Parcels, sender: int, some: slice = slice(None)) -> Any:
    parcels = dict(list(parcels.items())[some])
    cells = [pickle.dumps(arrays, protocol=5) for arrays in parcels.values()]
    return pd.DataFrame(
        {
            "receiver": np.array(list(parcels), np.int64),
            "sender": np.full(len(parcels), sender),
            "cell": pd.arrays.ArrowExtensionArray(pa.array(cells, pa.large_binary())),
        }
    )


def _unwrap(frame: Any) -> Parcels:
    cells = (pickle.loads(cell.as_buffer()) for cell in pa.array(frame["cell"]))
    parcels = dict(zip(frame["sender"].tolist(), cells, strict=True))
    # They arrive in any order.
    return dict(sorted(parcels.items()))
