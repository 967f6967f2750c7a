"""`solve` on published instances, for the published time and, as in the papers, on one thread."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import instances
import numpy as np
import peers

import evensplit


def solve(problem: instances.Published) -> dict[str, Any]:
    result = evensplit.solve(
        problem.a,
        sizes=problem.sizes,
        weights=problem.weights,
        maximize=problem.maximize,
        effort="best",
        time_limit=problem.seconds,
        threads=1,
    )
    value = problem.value(result.labels)
    return {"instance": problem.name, "seconds": problem.seconds, "value": f"{value:.10g}", "gap %": problem.gap(value)}


def peer(folder: Path, problem: instances.Published) -> str:
    with suppress(ImportError):
        if problem.family == "graphs":
            labels, seconds = peers.metis(problem.a)
            return f"pymetis {labels @ problem.a @ labels:.0f}, {seconds:.2f} s"
        if problem.family == "clustering":
            points = np.loadtxt(folder / "clustering" / f"{problem.name}.csv", delimiter=",")
            labels, seconds = peers.k_means_constrained(points, problem.sizes)
            value = sum(((points[labels == g] - points[labels == g].mean(axis=0)) ** 2).sum() for g in set(labels))
            return f"k-means-constrained {value:.10g}, {seconds:.2f} s"
        return ""
    return "absent"


def published(folder: Path, _: int) -> Iterator[dict[str, Any]]:
    problems = instances.published(folder)
    with ThreadPoolExecutor(2) as pool:
        rows = list(pool.map(solve, problems))
    for problem, row in zip(problems, rows, strict=True):
        yield row | {"peer": peer(folder, problem)}
    gaps = [row["gap %"] for problem, row in zip(problems, rows, strict=True) if problem.family == "mdgp"]
    yield {"instance": "MDGPLIB mean", "gap %": np.mean(gaps)}
    yield {"instance": "the same, gains counted as 0", "gap %": np.mean(np.maximum(gaps, 0))}
