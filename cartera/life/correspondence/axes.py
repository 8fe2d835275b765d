"""The principal axes of a two-way table."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats

_ROUNDING = 1e-12
"""Singular values are at most 1, so below this one is noise and its axis is arbitrary."""


@dataclass(frozen=True, eq=False)
class Cloud:
    """The rows or the columns of a table. Figures that do not exist are NaN."""

    masses: Floats
    principal: Floats
    """Principal coordinates, by category and axis."""
    singular_values: Floats

    def symmetric(self) -> Floats:
        return self.principal / np.sqrt(np.where(self.singular_values > 0, self.singular_values, 1))

    def contributions(self) -> Floats:
        inertias = np.where(self.singular_values > 0, self.singular_values**2, np.nan)
        return np.minimum(self.masses[:, None] * self.principal**2 / inertias, 1)

    def squared_cosines(self) -> Floats:
        distances = (self.principal**2).sum(axis=1, keepdims=True)
        cosines: Floats = self.principal**2 / np.where(distances > _ROUNDING**2, distances, np.nan)
        return cosines


def decompose(table: Floats) -> tuple[Cloud, Cloud]:
    """The rows and the columns, on all min(rows, columns) - 1 axes. No margin may be 0."""
    shares = table / table.sum()
    rows, columns = shares.sum(axis=1), shares.sum(axis=0)
    row_roots, column_roots = np.sqrt(rows)[:, None], np.sqrt(columns)[:, None]
    roots = row_roots * column_roots.T
    residuals = shares / roots - roots
    left, values, right = np.linalg.svd(residuals, full_matrices=False)
    values = np.where(values > _ROUNDING, np.minimum(values, 1), 0)[:-1]
    # Projected profiles: dividing a singular vector by the root of a tiny mass would magnify its rounding.
    row_points = (residuals / row_roots) @ right[:-1].T
    column_points = (residuals.T / column_roots) @ left[:, :-1]
    sizes = np.abs(column_points)
    farthest = (sizes >= (1 - 1e-9) * sizes.max(axis=0)).argmax(axis=0)  # The first, of any that tie.
    signs = np.sign(column_points[farthest, np.arange(len(values))]) * (values > 0)
    # Adding 0 turns -0.0 into 0.0.
    return Cloud(rows, row_points * signs + 0, values), Cloud(columns, column_points * signs + 0, values)
