"""The last pass: counts the groups, and estimates the imbalance from the finished labels.

Random Fourier features turn the kernel into sums, which add up over partitions and give MMD² without bias.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from dask.delayed import delayed

from .._arrays import Array
from .features import Space
from .source import Part
from .tasks import Stream, merged, random, slabs

_WAVES = 256
# Of more groups than this, a random choice is scored.
_MOST_GROUPS = 256


class Score(NamedTuple):
    sizes: Array
    imbalance: float
    mmd2: float
    standard_error: float


@dataclass(frozen=True)
class _Probe:
    space: Space
    groups: int
    scored: Array
    frequencies: Array
    phases: Array
    mean: Array

    def lift(self, features: Array) -> list[Array]:
        """Waves, then the features and their squares if the kernel has a part in those."""
        waves = features @ self.frequencies
        waves += self.phases
        parts = [np.cos(waves, out=waves)]
        if self.space.kernel in ("linear", "moments", "blend"):
            centred = features - self.mean
            parts += [centred, centred**2]
        return parts


class _Sums(NamedTuple):
    sizes: Array
    by_group: Array
    squares: Array


def estimate(parts: list[Any], labels: list[Any], space: Space, groups: int, seed: int) -> Score:
    rng = random(seed, Stream.SCORE)
    waves = 0 if space.bandwidth is None else _WAVES
    frequencies = rng.normal(size=(len(space.weights), waves)) * np.sqrt(space.weights)[:, None]
    if space.kernel == "laplace":
        frequencies /= np.abs(rng.normal(size=waves))
    frequencies = (frequencies / (space.bandwidth or 1)).astype(np.float32)
    phases = rng.uniform(0, 2 * np.pi, waves).astype(np.float32)
    scored = np.sort(rng.permutation(groups)[:_MOST_GROUPS])
    # Numbers are already centred on their exact mean.
    mean = space.sample.mean(axis=0) * (np.arange(len(space.weights)) >= len(space.encoder.numbers))
    probe = delayed(_Probe(space, groups, scored, frequencies, phases, mean.astype(np.float32)), traverse=False)
    sums = merged(_add, [delayed(_sum)(part, own, probe) for part, own in zip(parts, labels, strict=True)])
    return _judge(sums, scored, space, waves)


def _sum(part: Part, labels: Array, probe: _Probe) -> _Sums:
    rows = np.flatnonzero(np.isin(labels, probe.scored))
    rows = rows[np.argsort(labels[rows], kind="stable")]
    width = sum(lifted.shape[1] for lifted in probe.lift(probe.mean[None]))
    by_group, squares = np.zeros((len(probe.scored), width)), np.zeros(width)
    for slab in slabs(len(rows), width, least=1024):
        lifted = np.hstack(probe.lift(probe.space.encoder.encode(part.take(rows[slab]))), dtype=np.float64)
        groups, starts = np.unique(labels[rows[slab]], return_index=True)
        sums = [members.sum(axis=0) for members in np.split(lifted, starts[1:])]
        by_group[np.searchsorted(probe.scored, groups)] += sums
        squares += np.einsum("ij,ij->j", lifted, lifted)
    return _Sums(np.bincount(labels, minlength=probe.groups), by_group, squares)


def _add(parts: list[_Sums]) -> _Sums:
    return _Sums(*(np.sum(field, axis=0) for field in zip(*parts, strict=True)))


def _judge(sums: _Sums, scored: Array, space: Space, waves: int) -> Score:
    """The scored groups are judged as a split of their own rows, which has the same expected imbalance."""
    sizes = sums.sizes[scored]
    mean = sums.by_group.sum(axis=0) / sizes.sum()
    variance = sums.squares / sizes.sum() - mean**2
    varies = variance > 1e-9 * mean**2
    weights = _weights(np.where(varies, variance, 0), space, waves)
    trace = weights @ variance
    if len(sizes) == 1 or trace <= 0:
        return Score(sums.sizes, 0.0, 0.0, 0.0)
    terms = weights * (sums.by_group / sizes[:, None] - mean) ** 2 / (trace * _at_random(sizes))
    imbalance = terms.sum(axis=1).mean()
    # Two samples were drawn: waves, and groups.
    by_wave = (terms.mean(axis=0) - imbalance * weights * variance / trace)[:waves]
    error = waves * by_wave.var() if waves else 0.0
    error += terms.sum(axis=1).var() / len(sizes) * (1 - len(sizes) / len(sums.sizes))
    return Score(sums.sizes, float(imbalance), float(imbalance * trace * _at_random(sums.sizes)), float(np.sqrt(error)))


def _weights(variance: Array, space: Space, waves: int) -> Array:
    """What each lifted feature counts for in the kernel."""
    weights = np.full(len(variance), 2 / max(waves, 1)) * (variance > 0)
    if space.kernel == "linear":
        weights *= np.concatenate([space.weights * space.unit**2 / 2, 0 * space.weights])
    elif len(variance) > waves:
        moments = np.tile(space.weights, 2) * (variance[waves:] > 0)
        if waves and moments.any():
            moments *= weights[:waves] @ variance[:waves] / moments.sum()
        weights[waves:] = moments / np.where(moments > 0, variance[waves:], 1)
    return np.asarray(weights)


def _at_random(sizes: Array) -> float:
    """The MMD² of a shuffle, per unit of the kernel's variance."""
    rows = sizes.sum()
    return float(np.mean((rows - sizes) / sizes / (rows - 1)))
