"""Principal components of a correlation matrix, their rotation, and whether the ratios suit them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.simulation import stream

_NIL = 1e-12
_RANDOM_STARTS, _MOST_SWEEPS = 10, 2_000


class Components(NamedTuple):
    correlation: Floats
    eigenvalues: Floats
    """Largest first. Those that are only rounding are 0."""
    vectors: Floats

    @classmethod
    def of(cls, standardised: Floats) -> "Components":
        correlation = standardised.T @ standardised / (len(standardised) - 1)
        values, vectors = np.linalg.eigh(correlation)
        return cls(correlation, np.where(values > _NIL * values[-1], values, 0)[::-1], vectors[:, ::-1])

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.eigenvalues))

    @property
    def is_singular(self) -> bool:
        return self.rank < len(self.eigenvalues)

    @property
    def above_one(self) -> int:
        return int(np.count_nonzero(self.eigenvalues > 1 + _NIL))

    def loadings(self, count: int) -> Floats:
        return self.vectors[:, :count] * np.sqrt(self.eigenvalues[:count])

    def score_weights(self, count: int) -> Floats:
        """L(L'L)⁻¹ of the unrotated loadings. A rotation turns the scores as it does the loadings."""
        return self.vectors[:, :count] / np.sqrt(self.eigenvalues[:count])

    def sampling_adequacy(self) -> tuple[float, Floats]:
        """Kaiser, Meyer and Olkin's measure, in all and by ratio. NaN where there is no correlation."""
        inverse = (self.vectors / self.eigenvalues) @ self.vectors.T
        partial = inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
        apart = ~np.eye(len(inverse), dtype=bool)
        plain, left = (
            np.sum(matrix**2, axis=1, where=apart & (np.abs(matrix) > _NIL))
            for matrix in (self.correlation, partial)
        )
        return float(plain.sum() / (plain.sum() + left.sum())), plain / (plain + left)

    def sphericity(self, rows: int) -> tuple[float, int]:
        """Bartlett's statistic, and its degrees of freedom."""
        ratios = len(self.eigenvalues)
        statistic = -(rows - 1 - (2 * ratios + 5) / 6) * float(np.log(self.eigenvalues).sum())
        return max(statistic, 0.0), ratios * (ratios - 1) // 2


def varimax(loadings: Floats, checkpoint: Callable[[], None] = lambda: None) -> tuple[Floats, bool]:
    """The best rotation matrix from eleven fixed starts, with Kaiser's normalisation; and if it converged.

    Each pair of factors is turned through its exact best angle. Unlike the usual iteration
    by singular values, that always climbs, and cannot swing between two rotations.
    """
    ratios, count = loadings.shape
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
    rows = loadings / np.where(lengths > _NIL, lengths, np.inf)
    random = np.linalg.qr(stream(0, 0).standard_normal((_RANDOM_STARTS, count, count))).Q
    # By start and factor: its loadings, and then its column of the rotation, which turns with them.
    state = (np.vstack([rows, np.eye(count)]) @ np.concatenate([[np.eye(count)], random])).mT.copy()
    moving, rounds = np.arange(len(state)), _rounds(count)
    for _ in range(_MOST_SWEEPS):
        checkpoint()
        turning = state[moving]
        for first, second in rounds:
            plane = turning[:, first] + 1j * turning[:, second]
            squares = plane[..., :ratios] ** 2
            pull = (squares**2).sum(axis=-1) - squares.sum(axis=-1) ** 2 / ratios
            plane *= np.exp(-0.25j * np.angle(np.where(np.abs(pull) > _NIL, pull, 1)))[..., None]
            turning[:, first], turning[:, second] = plane.real, plane.imag
        moves = np.abs(turning - state[moving]).max(axis=(1, 2))
        state[moving] = turning
        if not (moving := moving[moves >= 1e-10]).size:
            break
    simplicity = (state[..., :ratios] ** 2).var(axis=-1).sum(axis=-1)
    best = int(np.argmax(simplicity >= simplicity.max() - _NIL))
    return state[best, :, ratios:].T, best not in moving


def _rounds(count: int) -> list[tuple[Integers, Integers]]:
    """Every pair once, in rounds of pairs that share no factor and so can be turned together."""
    first, second = np.triu_indices(count, 1)
    turns = (first + second) % count
    return [(first[turns == turn], second[turns == turn]) for turn in np.unique(turns)]


def arranged(loadings: Floats, rotation: Floats) -> Floats:
    """The rotation, with the largest factor first and each factor's largest loading positive."""
    rotated = loadings @ rotation
    # Rounded, so that the last bits do not settle a tie.
    leading = np.abs(rotated).round(9).argmax(axis=0)
    signs = np.sign(rotated[leading, np.arange(len(rotation))])
    return (rotation * signs)[:, np.argsort(-(rotated**2).sum(axis=0).round(9), kind="stable")]
