"""`evensplit.dask.split` beside one process: quality, speed-up and memory. Also the memory used on a mapped .npy.

    python benchmarks/dask_scale.py FOLDER [--rows N] [--parts batches workers folds mapped] [--command PATH]

FOLDER takes 4 GB of generated data, which later runs reuse. Install evensplit[dask] from a release build first.
Memory is read from /proc, so this runs on Linux.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from scorer import Scorer

import evensplit
import evensplit.dask

COLUMNS, FILE_ROWS, BATCH = 32, 250_000, 1024
QUALITY_TARGET, SPEED_TARGET = 1.5, 1.6
MAPPED_SHAPE = (25_000, 32, 32)


def make_data(folder, rows):
    """Unit Gaussians around 8 centres, by centre; a shuffle of them; and both as folders of Parquet files."""
    rng = np.random.default_rng(0)
    points = rng.standard_normal((rows, COLUMNS), dtype=np.float32)
    for part in np.array_split(points, 8):
        part += rng.normal(0, 2, COLUMNS).astype(np.float32)
    orders = {"sorted": np.arange(rows), "shuffled": rng.permutation(rows)}
    for name, order in orders.items():
        (folder / f"{name}-{rows}").mkdir(parents=True, exist_ok=True)
        for start in range(0, rows, FILE_ROWS):
            path = folder / f"{name}-{rows}" / f"{start:012}.parquet"
            if not path.exists():
                table = pd.DataFrame(points[order[start : start + FILE_ROWS]]).add_prefix("x")
                table.to_parquet(path, index=False, use_dictionary=False)
    return points, orders


def megabytes(process, field):
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def on_cluster(path, workers, **sizes):
    """The result, its labels, and the highest peak of resident memory among fresh workers."""
    settings = {"threads_per_worker": 1, "memory_limit": "2GB", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, **settings) as cluster, Client(cluster) as client:
        before = client.run(os.getpid)
        result = evensplit.dask.split(dd.read_parquet(path), kernel="gaussian", **sizes)
        labels = result.labels.compute()
        assert client.run(os.getpid) == before, "a worker died"
        return result, labels, max(megabytes(process, "VmHWM") for process in before.values())


def verdict(met):
    return "met" if met else "MISSED"


def compare(folder, rows, runs, **sizes):
    """Prints a line for one process and one for each run. Returns each run's seconds and peak memory."""
    points, orders = make_data(folder, rows)
    scorer = Scorer(standardised(points))
    single = evensplit.split(points, kernel="gaussian", threads=2, **sizes)
    [best] = scorer.judge([single.labels])
    print(f"{rows} rows, {sizes}\n  one process, 2 threads: imbalance {best:.4f}, {single.seconds:.1f} s")
    costs = {}
    for name, workers in runs:
        result, labels, peak = on_cluster(folder / f"{name}-{rows}", workers, **sizes)
        assert np.bincount(labels).tolist() == single.sizes
        by_centre = np.empty_like(labels)
        by_centre[orders[name]] = labels
        [found] = scorer.judge([by_centre])
        print(
            f"  {name}, {workers} worker(s): imbalance {found:.4f} = {found / best:.2f} times "
            f"({verdict(found <= QUALITY_TARGET * best)}), own estimate {result.imbalance:.4f} "
            f"± {result.standard_error:.4f}, {result.seconds:.1f} s, peak {peak:.0f} MB"
        )
        costs[name, workers] = result.seconds, peak
    return costs


def batches(arguments):
    runs = [("sorted", 2), ("shuffled", 2)]
    small = compare(arguments.folder, arguments.rows // 10, runs[:1], size=BATCH)
    large = compare(arguments.folder, arguments.rows, runs, size=BATCH)
    print(f"ten times the rows take {large['sorted', 2][1] / small['sorted', 2][1]:.2f} times a worker's peak memory")


def workers(arguments):
    make_data(arguments.folder, arguments.rows)
    path = arguments.folder / f"sorted-{arguments.rows}"
    seconds = {}
    for count in (2, 1):
        result, _, peak = on_cluster(path, count, size=BATCH)
        seconds[count] = result.seconds
        print(f"{arguments.rows} rows, {count} worker(s): {result.seconds:.1f} s, peak {peak:.0f} MB")
    speed_up = seconds[1] / seconds[2]
    print(f"two workers are {speed_up:.2f} times as fast as one ({verdict(speed_up >= SPEED_TARGET)})")


def standardised(points):
    """In float32, since a float64 copy of all rows would double the benchmark's memory."""
    sample = points[:: len(points) // 100_000 + 1].astype(np.float64)
    return points / sample.std(axis=0).astype(np.float32)


def folds(arguments):
    compare(arguments.folder, arguments.rows // 10, [("sorted", 2), ("shuffled", 2)], groups=5)


def anonymous_peak(command):
    """Mapped pages of a file are not anonymous, but a copy of them is."""
    process, peak = subprocess.Popen(command), 0.0
    while process.poll() is None:
        peak = max(peak, megabytes(process.pid, "RssAnon"))
        time.sleep(0.005)
    assert process.returncode == 0
    return peak


def mapped(arguments):
    load = "import sys, numpy, evensplit; rows = numpy.load(sys.argv[1], mmap_mode='r')"
    code = f"{load}; evensplit.split(rows, size=64, effort='fast', threads=2)"
    values = np.random.default_rng(0).integers(256, size=MAPPED_SHAPE, dtype=np.uint8)
    path, labels = arguments.folder / "mapped.npy", arguments.folder / "labels.npy"
    options = ["--size", "64", "--effort", "fast", "--threads", "2", "--quiet"]
    command = [arguments.command, "split", path, *options, "-o", labels]
    print(f"a mapped {MAPPED_SHAPE} array, whose float32 copy would take {4 * values.size / 1e6:.0f} MB")
    for dtype in ("uint8", "float16", "float32"):
        np.save(path, values.astype(dtype))
        peaks = anonymous_peak(command), anonymous_peak([sys.executable, "-c", code, path])
        met = verdict(max(peaks) < 4 * values.size / 1e6)
        print(f"  {dtype}: peak anonymous memory {peaks[0]:.0f} MB by the command, {peaks[1]:.0f} MB by split ({met})")


def main():
    parts = {part.__name__: part for part in (batches, workers, folds, mapped)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--command", default="evensplit")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
