"""Splitting beside the peers: the same rows, the same run, the same scorer."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import instances
import numpy as np
import peers
from scorer import Scorer, ranges, standardise

import evensplit

Row = dict[str, Any]
#: Takes a seed.
Runner = Callable[[int], peers.Timed]
EFFORTS = ("fast", "normal", "best")


def ours(x: np.ndarray, groups: int, **options: Any) -> Runner:
    return lambda seed: peers.timed(lambda: evensplit.split(x, groups, seed=seed, threads=2, **options).labels)


def race(
    job: str, x: np.ndarray, seeded: dict[str, Runner], once: dict[str, Callable[[], peers.Timed]], seeds: int
) -> Iterator[Row]:
    """Gives medians over the seeds. Tools in `once` take no seed, or take too long to repeat."""
    runs: dict[str, list[peers.Timed]] = {}
    calls = {name: [partial(run, seed) for seed in range(seeds)] for name, run in seeded.items()}
    for name, tries in (calls | {name: [run] for name, run in once.items()}).items():
        try:
            runs[name] = [run() for run in tries]
        except ImportError:
            yield {"job": job, "tool": name, "imbalance": "absent"}

    scorer = Scorer(x)
    splits = [labels for results in runs.values() for labels, _ in results]
    scores = iter(scorer.exact(splits) if len(x) <= 10_000 else [scorer.by_pairs(labels) for labels in splits])
    for name, results in runs.items():
        row = {"job": job, "tool": name, "imbalance": np.median([next(scores) for _ in results])}
        row["seconds"] = np.median([seconds for _, seconds in results])
        if len(x) <= 1000:
            row["mean range"], row["SD range"] = np.median([ranges(x, labels) for labels, _ in results], axis=0)
        yield row


def tables(folder: Path, seeds: int) -> Iterator[Row]:
    for name, x, groups in instances.small_tables(folder):
        z = standardise(x)
        seeded = {"evensplit": ours(x, groups)}
        seeded |= {f"evensplit {kernel}": ours(x, groups, kernel=kernel) for kernel in ("moments", "gaussian")}
        seeded |= {f"anticlust {kind}": partial(peers.anticlust, z, groups, kind) for kind in ("default", "k-plus")}
        once = {
            "anticlust three-phase": partial(peers.anticlust, z, groups, "three-phase", 0),
            "ABA": partial(peers.aba, z, groups),
            "twinning": partial(peers.twinning, z, groups, 3),
        }
        yield from race(f"{name}, {groups} groups", z, seeded, once, seeds)


def images(folder: Path, seeds: int) -> Iterator[Row]:
    digits, cifar = np.load(folder / "mnist.npz"), np.load(folder / "cifar10_4000.npz")
    x, y = digits["x_train"], digits["y_train"]
    jobs = [
        ("MNIST, 240 groups", x, y, 240, {"ABA nested": partial(peers.aba, x, (15, 16))}),
        ("MNIST first 4,096, 64 groups", x[:4096], y[:4096], 64, {
            "twinning": partial(peers.twinning, x[:4096], 64), "goodpoints": partial(peers.goodpoints, x[:4096], 64, 0),
        }),
        ("CIFAR-10 first 4,000, 40 groups", cifar["x"], cifar["y"], 40, {}),
    ]  # fmt: skip
    for job, rows, classes, groups, others in jobs:
        seeded = {f"evensplit {effort}": ours(rows, groups, effort=effort) for effort in EFFORTS[:2]}
        seeded["StratifiedKFold"] = partial(peers.stratified, classes.ravel(), groups)
        once = {
            "evensplit best": partial(ours(rows, groups, effort="best"), 0),
            "ABA": partial(peers.aba, rows, groups),
        }
        yield from race(job, rows, seeded, once | others, seeds)


def million(_: Path, seeds: int) -> Iterator[Row]:
    x = standardise(instances.blobs(10**6)).astype(np.float32)
    for groups, factors in [(1024, (32, 32)), (31_250, (25, 25, 50))]:
        seeded = {f"evensplit {effort}": ours(x, groups, kernel="gaussian", effort=effort) for effort in EFFORTS[:2]}
        yield from race(
            f"10^6 x 10, {groups:,} groups", x, seeded, {"ABA nested": partial(peers.aba, x, factors)}, seeds
        )
    # Five folds of a million rows are beyond exact scoring and have too few pairs, so a part stands in.
    part = x[:40_000]
    runs = {"evensplit normal": ours(part, 5, kernel="gaussian")(0)}
    try:
        runs["ABA"] = peers.aba(part, 5)
    except ImportError:
        yield {"job": "40,000 x 10, 5 folds", "tool": "ABA", "imbalance": "absent"}
    for (name, (_, seconds)), score in zip(
        runs.items(), Scorer(part).exact([run[0] for run in runs.values()]), strict=True
    ):
        yield {"job": "40,000 x 10, 5 folds", "tool": name, "imbalance": score, "seconds": seconds}
