"""The imbalance of a split in plain NumPy. It shares no code with the engine."""

import time

import numpy as np

TILE = 2048


def standardise(x: np.ndarray) -> np.ndarray:
    """The columns that vary, with mean 0 and variance 1."""
    x = np.asarray(x, dtype=np.float64)
    x = x[:, x.std(axis=0) > 0]
    return (x - x.mean(axis=0)) / x.std(axis=0)


def median_distance(x: np.ndarray) -> float:
    """Over all pairs of up to 4,096 rows."""
    sample = x[np.random.default_rng(0).permutation(len(x))[:4096]].astype(np.float64)
    norms = (sample**2).sum(axis=1)
    squares = norms[:, None] + norms - 2 * sample @ sample.T
    return float(np.median(np.sqrt(squares[np.triu_indices(len(sample), 1)].clip(0))))


class Scorer:
    """Scores splits of the rows of `x` under the Gaussian kernel at the median distance."""

    def __init__(self, x: np.ndarray) -> None:
        x = x.reshape(len(x), -1)
        self.points = ((x - x.mean(axis=0)) / (np.sqrt(2) * median_distance(x))).astype(np.float32)
        self.norms = (self.points**2).sum(axis=1)
        #: Time spent on kernel values alone.
        self.kernel_seconds = 0.0

    def kernel(self, a: slice | np.ndarray, b: slice | np.ndarray) -> np.ndarray:
        began = time.perf_counter()
        tile = (2 * self.points[a]) @ self.points[b].T
        tile -= self.norms[a, None]
        tile -= self.norms[b]
        np.exp(tile, out=tile)
        self.kernel_seconds += time.perf_counter() - began
        return tile

    def exact(self, splits: list[np.ndarray]) -> list[float]:
        """Each split's imbalance, from one pass over half of the kernel matrix."""
        n = len(self.points)
        sizes = [np.bincount(labels) for labels in splits]
        # One column per group: 1/size on the group, less 1/n everywhere.
        contrasts = np.hstack(
            [
                ((g[:, None] == np.arange(len(s))) / s - 1 / n).astype(np.float32)
                for g, s in zip(splits, sizes, strict=True)
            ]
        )
        mmd2, total = np.zeros(contrasts.shape[1]), 0.0
        for i in range(0, n, TILE):
            for j in range(i, n, TILE):
                a, b = slice(i, i + TILE), slice(j, j + TILE)
                # The contrasts sum to 0, so a constant may go; that spares f32 its cancellation.
                tile = self.kernel(a, b) - np.float32(0.6)
                times = 1 if i == j else 2
                total += times * (tile.sum(dtype=np.float64) + 0.6 * tile.size)
                mmd2 += times * (contrasts[a] * (tile @ contrasts[b])).sum(axis=0, dtype=np.float64)
        parts = np.split(mmd2, np.cumsum([len(s) for s in sizes])[:-1])
        return [part.mean() / at_random(1 - total / n**2, s) for part, s in zip(parts, sizes, strict=True)]

    def by_pairs(self, labels: np.ndarray, pairs: int = 100) -> float:
        """An estimate for many groups of one size, from the MMD between random pairs of them."""
        rng = np.random.default_rng(0)
        sizes = np.bincount(labels)
        members = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])

        def mean(a: np.ndarray, b: np.ndarray) -> float:
            return float(self.kernel(a, b).mean(dtype=np.float64))

        chosen = ([members[g] for g in rng.choice(len(sizes), 2, replace=False)] for _ in range(pairs))
        between = np.mean([mean(a, a) + mean(b, b) - 2 * mean(a, b) for a, b in chosen])
        variance = 1 - np.mean([mean(*rng.integers(len(labels), size=(2, 1000))) for _ in range(30)])
        return float((len(sizes) - 1) / (2 * len(sizes)) * between / at_random(variance, sizes))

    def by_waves(self, labels: np.ndarray, waves: int = 1024) -> float:
        """An estimate for a few large groups: the kernel as random Fourier features, summed over all rows."""
        rng, sizes = np.random.default_rng(1), np.bincount(labels)
        frequencies = rng.normal(0, np.sqrt(2), (self.points.shape[1], waves)).astype(np.float32)
        phases = rng.uniform(0, 2 * np.pi, waves).astype(np.float32)
        sums, squares = np.zeros((len(sizes), waves)), 0.0
        for start in range(0, len(labels), 256):
            lifted = np.cos(self.points[start : start + 256] @ frequencies + phases)
            sums += (labels[start : start + 256] == np.arange(len(sizes))[:, None]) @ lifted
            squares += float((lifted**2).sum())
        mean = sums.sum(axis=0) / len(labels)
        mmd2 = ((sums / sizes[:, None] - mean) ** 2).sum(axis=1).mean()
        return float(mmd2 / at_random(squares / len(labels) - mean @ mean, sizes))

    def judge(self, splits: list[np.ndarray]) -> list[float]:
        """Exact scores where they are affordable, and else the estimate that suits the groups."""
        if len(self.points) <= 10_000:
            return self.exact(splits)
        return [self.by_pairs(labels) if labels.max() >= 100 else self.by_waves(labels) for labels in splits]


def at_random(variance: float, sizes: np.ndarray) -> float:
    """The expected MMD² of a shuffle, given the centred kernel's trace over n."""
    n = sizes.sum()
    return float(variance * np.mean((n - sizes) / (sizes * (n - 1))))


def ranges(x: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
    """The largest less the smallest group mean, and the same of SDs, averaged over columns."""
    groups = [x[labels == g] for g in np.unique(labels)]
    means = np.ptp([rows.mean(axis=0) for rows in groups], axis=0)
    sds = np.ptp([rows.std(axis=0, ddof=1) for rows in groups], axis=0)
    return float(means.mean()), float(sds.mean())
