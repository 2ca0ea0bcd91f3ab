"""A fitted system as one regression with independent errors, for the tests that concern all of it."""

from collections.abc import Sequence

import numpy as np

from housecon.arrays import Array
from housecon.estimators.regression import Regression

MAX_CELLS = 20_000_000


class StackedRegression:
    """The stacked system. Arrays are periods by equations by columns, and zero where an equation is not observed."""

    def __init__(self, fit: Regression) -> None:
        system, solution = fit.system, fit.numbers.solution
        self.fit, self.root = fit, solution.tangent.root()
        self.jacobians = system.jacobians(solution.theta)
        self._roots = []
        for rows, inverse in solution.tangent.weighting.patterns:
            present = np.ix_(*[np.diag(inverse) > 0] * 2)
            factor = np.zeros_like(inverse)
            factor[present] = np.linalg.cholesky(inverse[present]).T
            self._roots.append((rows, factor))
        self.plain = self.spread([j @ self.root[c] for j, c in zip(self.jacobians, system.columns, strict=True)])
        """The regressors, in coordinates in which the estimates have unit variance, up to OLS's sigma."""
        self.design = self.whiten(self.plain)
        self.errors = self.whiten(solution.residuals[..., None])[..., 0]

    @staticmethod
    def fits(fit: Regression) -> bool:
        """Whether the arrays are small enough to form."""
        equations = len(fit.system.rows)
        return fit.system.length * equations * max(len(fit.system.names), equations) <= MAX_CELLS

    def spread(self, blocks: Sequence[Array]) -> Array:
        system = self.fit.system
        table = np.zeros((system.length, len(blocks), blocks[0].shape[1]))
        for index, (rows, values) in enumerate(zip(system.rows, blocks, strict=True)):
            table[rows, index] = values
        return table

    def whiten(self, table: Array) -> Array:
        whitened = table.copy()
        for rows, factor in self._roots:
            whitened[rows] = factor @ table[rows]
        return whitened
