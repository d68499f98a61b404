"""Tie each band to its neighbours, and give thin levels credibility.

A factor's log relativities are a sum of *shapes*, each times a random amount. The amounts of one
*kind* of shape share a variance, and dispersion over variance is the penalty on their squares.
The variances are learnt by the iteration of Schall (1991, Biometrika 78, 719-727).
"""

import math

import numpy as np
from scipy import linalg, sparse

from helpers.tariff.classifying import Classified

START = 0.1**2  # Each kind's variance, before the data has spoken.
LEAST = 1e-4**2
MOST = 0.7**2  # However extreme one level looks, the thin ones are still drawn in.
CONTROL = 10.0**2  # A year's variance, which is not learnt. It leaves the year all but free.
MOST_ROUNDS = 30
MOST_BENDS = 40  # More would draw the same curves, more slowly. Every edge still has its step.


def shapes(order: np.ndarray) -> list[np.ndarray]:
    """Return a factor's kinds of shape, from the ``order`` of its groups, as in ``Classified``.

    Each has a line a group, and a column a shape. Groups that lie in a line get a trend, bends and
    steps, which are scaled so that a kind's variance is that of the log relativities it makes.
    """
    in_line = order != ""
    own_level = np.eye(len(order))
    if in_line.sum() < 3:
        return [own_level]
    place = np.arange(in_line.sum())[:, None]
    steps = 1.0 * (place > place.T)[:, :-1]
    bends = np.maximum(place - place.T, 0)[:, 1 : -1 : math.ceil(len(place) / MOST_BENDS)]
    trend = place / place.max()
    bends = bends - trend @ bends[-1:]
    kinds = []
    for kind in (trend, bends, steps):
        full = np.zeros((len(order), kind.shape[1]))
        kind = kind - kind.mean(axis=0)
        full[in_line] = kind / np.sqrt((kind**2).sum(axis=1).mean())
        kinds.append(full)
    if (order == "code").any():  # The numbers may be labels, in no real order.
        kinds.append(own_level[:, in_line])
    if not in_line.all():
        kinds.append(own_level[:, ~in_line])
    return kinds


class Prior:
    """The shapes of all the factors, and their variances. Column 0 is the free intercept."""

    def __init__(self, portfolio: Classified) -> None:
        blocks, sizes = [np.ones((1, 1))], []
        order, is_base = portfolio.groups.order.to_numpy(), portfolio.groups.base.to_numpy()
        is_free = portfolio.groups.held.isna().to_numpy()
        for own in portfolio.spans.values():
            free = is_free[own]
            kinds = shapes(order[own]) if free.any() else [np.zeros((len(free), 0))]
            block = np.hstack(kinds)
            blocks.append((block - block[is_base[own]]) * free[:, None])
            sizes += [kind.shape[1] for kind in kinds if kind.size]
        self.basis = sparse.csr_array(linalg.block_diag(*blocks))
        self.kind = np.repeat(np.arange(len(sizes)), sizes)
        self.variances = np.full(len(sizes), START)
        # The years' kind is the last, and its variance is not learnt.
        self.learnt = len(sizes) - bool(is_free[portfolio.years].any())
        self.variances[self.learnt :] = CONTROL

    def precisions(self) -> np.ndarray:
        return np.r_[0, 1 / self.variances[self.kind]]

    def learn(self, information: np.ndarray, target: np.ndarray) -> float:
        """Fit the variances to a quadratic log-likelihood. Return the effective parameters."""
        before = np.full(len(self.variances), np.inf)
        for _ in range(MOST_ROUNDS):
            precisions = self.precisions()
            # The covariance is root.T @ root. Leaving it as that halves the work.
            lower = linalg.cholesky(information + np.diag(precisions), lower=True)
            root, _ = linalg.lapack.dtrtri(lower, lower=True)
            amounts = root.T @ (root @ target)
            credibility = 1 - precisions * np.einsum("ij,ij->j", root, root)
            effective = np.bincount(self.kind, credibility[1:])
            squares = np.bincount(self.kind, amounts[1:] ** 2)
            self.variances = (squares / effective.clip(1e-12)).clip(LEAST, MOST)
            self.variances[self.learnt :] = CONTROL
            if np.abs(effective - before).max(initial=0) < 0.01:
                break
            before = effective
        return credibility.sum()

    def widen(self, information: np.ndarray) -> None:
        """Raise each variance by its own standard error, for the sake of the intervals.

        A variance is often estimated as zero when it is merely small, and intervals that trusted
        it would have no width.
        """
        precisions = self.precisions()
        factor = linalg.cho_factor(information + np.diag(precisions))
        covariance = linalg.cho_solve(factor, np.eye(len(precisions)))
        for kind in range(self.learnt):
            own = 1 + np.flatnonzero(self.kind == kind)
            evidence = covariance[own] @ information[:, own] / self.variances[kind]
            error = np.sqrt(2 / max(np.sum(evidence**2), 1e-12))
            self.variances[kind] += min(error, MOST)
