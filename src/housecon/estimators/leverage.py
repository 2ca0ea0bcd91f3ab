"""How well a sandwich covariance can estimate each coefficient's error, judged from the regressors alone.

A fit makes its residuals orthogonal to the regressors. So the residuals of a cluster with much leverage understate
its errors, and where its leverage is one they say nothing of them.
"""

import numpy as np
from scipy import linalg, sparse

from housecon.arrays import Array

_LEVERAGE_ONE = 1 - 1e-9
_ROUNDING = 1e-8
"""A share of a coefficient's variance below this is taken to be zero."""
_BATCH_CELLS = 2**22


class Leverage:
    """Leverage measures of a regression. ``groups`` is always a sparse 0/1 matrix of clusters by rows."""

    def __init__(self, design: Array) -> None:
        self.basis, triangle = linalg.qr(design / np.linalg.norm(design, axis=0), mode="economic", check_finite=False)
        inverse = linalg.solve_triangular(triangle, np.eye(len(triangle)), check_finite=False)
        self.directions = (inverse / np.linalg.norm(inverse, axis=1, keepdims=True)).T
        """``basis @ directions`` is how each row's error moves each coefficient, scaled to unit length."""
        self.rows: Array = np.einsum("ij,ij->i", self.basis, self.basis)
        """The diagonal of the hat matrix."""

    def jackknife_scale(self) -> Array:
        """HC3's 1 / (1 - h) for each row, or zero where the leverage is one and there is no residual to scale."""
        return np.asarray(1 / np.where(self.rows < _LEVERAGE_ONE, 1 - self.rows, np.inf))

    def unidentified_without_one(self, groups: sparse.csr_array) -> Array:
        """Whether each coefficient would be unidentified if some one group were left out."""
        hidden = np.zeros(self.directions.shape[1])
        for group in np.flatnonzero(groups @ self.rows > _LEVERAGE_ONE):
            rows = groups.indices[groups.indptr[group] : groups.indptr[group + 1]]
            _, singular, axes = np.linalg.svd(self.basis[rows], full_matrices=False)
            hidden += ((axes[singular**2 > _LEVERAGE_ONE] @ self.directions) ** 2).sum(axis=0)
        return hidden > _ROUNDING

    def information(self, groups: sparse.csr_array, scale: Array) -> tuple[Array, Array]:
        """For each coefficient, if the errors were independent with one variance: the expected sum of the groups'
        squared scores as a share of the true variance, and the effective number of groups that contribute to it.

        ``scale`` multiplies each row's residual.
        """
        count = self.basis.shape[1]
        total, squares, sizes = np.zeros(count), np.zeros(count), np.diff(groups.indptr)
        loadings = self.basis @ self.directions * scale[:, None]
        for size in np.unique(sizes[sizes > 0]):
            starts = groups.indptr[:-1][sizes == size]
            for batch in np.array_split(starts, 1 + len(starts) * size * count // _BATCH_CELLS):
                rows = groups.indices[batch[:, None] + np.arange(size)]
                basis, own = self.basis[rows], loadings[rows]
                across = basis.transpose(0, 2, 1)
                fitted = (basis @ across) @ own if size < count else basis @ (across @ own)
                expected = (own * (own - fitted)).sum(axis=1)
                total += expected.sum(axis=0)
                squares += (expected**2).sum(axis=0)
        return total, total**2 / np.where(squares > 0, squares, np.inf)

    def coverage(self, groups: sparse.csr_array, scale: Array, index: int, critical: float) -> float:
        """The exact chance that one coefficient's t ratio is within ``critical``, with independent normal errors.

        Its variance estimate is a weighted sum of chi-squared variables, whose moment generating function enters
        Craig's integral for the normal tail. The cost grows with the cube of the number of groups.
        """
        loadings = self.basis @ self.directions[:, index] * scale
        fitted = groups @ (self.basis * loadings[:, None])
        weights = np.linalg.eigvalsh(np.diag(groups @ loadings**2) - fitted @ fitted.T).clip(min=0)
        sines = np.sin((np.arange(200) + 0.5) * np.pi / 400)[:, None]
        return float(1 - np.prod((1 + critical**2 * weights / sines**2) ** -0.5, axis=1).mean())
