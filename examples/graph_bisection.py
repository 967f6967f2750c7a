"""Cuts a 12 x 24 grid in two with `solve`. The best cut has 12 edges. Needs SciPy."""

from scipy import sparse
from scipy.sparse.csgraph import laplacian

import evensplit


def path(vertices):
    return sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(vertices, vertices))


# With A the Laplacian, the objective is the number of edges cut.
grid = laplacian(sparse.kronsum(path(24), path(12)))
for method in ("random", "search", "admm", "auto"):
    print(f"{method:>6}: {evensplit.solve(grid, groups=2, method=method).objective:.0f} edges cut")
