"""Sends parcels of arrays from every task of one step to every task of the next, through Dask's shuffle.

A parcel travels as one row of a DataFrame, so the shuffle handles a few large cells rather than every number.
"""

import pickle
from collections.abc import Callable
from typing import Any, TypeAlias

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import delayed

from .._arrays import Array
from .source import partitions

Parcels: TypeAlias = dict[int, tuple[Array, ...]]
"""By receiver when sent, and by sender, ascending, when received."""


def round_trip(sent: list[Any], work: Callable[..., Parcels], shared: Any, stations: int, receivers: int) -> list[Any]:
    """From each sender's delayed `Parcels`, through `work(parcels, station, shared)`, to each receiver's."""
    empty = _wrap({}, 0)
    table = dd.from_delayed([delayed(_wrap)(parcels, sender) for sender, parcels in enumerate(sent)], meta=empty)
    # Not `from_delayed` again: a cluster would queue that work, and first load every station's parcels into memory.
    table = _shuffle(table, stations).map_partitions(_relay, work, shared, meta=empty, clear_divisions=True)
    return [delayed(_unwrap)(frame) for frame in partitions(_shuffle(table, receivers))]


def _shuffle(table: Any, receivers: int) -> Any:
    return table.set_index("receiver", divisions=list(range(receivers + 1)))


def _relay(frame: Any, work: Callable[..., Parcels], shared: Any) -> Any:
    if frame.empty:
        return _wrap({}, 0)
    station = int(frame.index[0])
    return _wrap(work(_unwrap(frame), station, shared), station)


def _wrap(parcels: Parcels, sender: int) -> Any:
    cells = [pickle.dumps(arrays, protocol=5) for arrays in parcels.values()]
    return pd.DataFrame(
        {
            "receiver": np.array(list(parcels), np.int64),
            "sender": np.full(len(parcels), sender),
            "cell": pd.arrays.ArrowExtensionArray(pa.array(cells, pa.large_binary())),
        }
    )


def _unwrap(frame: Any) -> Parcels:
    parcels = {sender: pickle.loads(cell) for sender, cell in zip(frame["sender"].tolist(), frame["cell"], strict=True)}
    # They arrive in any order.
    return dict(sorted(parcels.items()))
