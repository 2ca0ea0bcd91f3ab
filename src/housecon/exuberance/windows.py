"""The kernel's inner loop: growing windows a row at a time, with three ways of keeping their regressions.

A row holds the lagged changes, the lagged level and the change, each less its running mean. Each way gives the
factors of the cross-products, U' diag(pivots) U with U unit upper triangular. U's last entry is then the slope on
the level, the last pivot the residual sum of squares, and the one before it the variation in the level that the
lags leave.
"""

from functools import reduce
from operator import mul
from typing import Any

from housecon.exuberance.simd import WIDTH, FunctionBuilder, SimdVector, VectorPointer, traced

EMPTY = 1e-150
"""The pivots of a window with no rows. Not zero, so that a rotation never divides by zero."""

_LEAST_DETERMINANT = 1e-5
"""The least accepted determinant of the columns' correlation matrix. Its smallest eigenvalue is then over a third of
this, so cross-products that pass have lost no more than six of their sixteen digits."""

_MOST_LEVERAGE = 1e4
"""The highest leverage of a row that may update the factors, which then lose no more than four digits."""

_FIRST_UPDATED_LAG = 2
"""With fewer lags it is quicker to solve the cross-products of each window."""


class _CrossProducts:
    """Running sums of cross-products. They are quick, but lose twice the digits of QR on nearly collinear columns."""

    def __init__(self, code: FunctionBuilder, size: int) -> None:
        self.code, self.size = code, size
        self.sums = {(i, j): code.variable(0.0) for i in range(size) for j in range(i, size)}

    def add(self, row: list[SimdVector], weight: SimdVector) -> None:
        for (i, j), cell in self.sums.items():
            cell.set(cell.value + weight * row[i] * row[j])

    def eliminated(self, columns: int) -> dict[tuple[int, int], SimdVector]:
        """The sums after Gaussian elimination of the first columns."""
        left = {key: cell.value for key, cell in self.sums.items()}
        for i in range(columns):
            inverse = self.code.constant(1.0) / left[i, i]
            for j in range(i + 1, self.size):
                for k in range(j, self.size):
                    left[j, k] -= left[i, j] * inverse * left[i, k]
        return left

    def least_determinant(self) -> SimdVector:
        variation = reduce(mul, (self.sums[i, i].value for i in range(self.size)))
        return self.code.constant(_LEAST_DETERMINANT) * variation + self.code.constant(EMPTY**2)

    def solve(self, otherwise: SimdVector, noise: SimdVector, freedom: SimdVector) -> SimdVector:
        left, size = self.eliminated(self.size - 2), self.size
        x, xy, y = left[size - 2, size - 2], left[size - 2, size - 1], left[size - 1, size - 1]
        last_two = x * y - xy * xy  # the product of the last two pivots, which spares a division
        pivots = [left[i, i] for i in range(size - 1)]
        determinant = reduce(mul, pivots[:-1], last_two)
        least = self.least_determinant()
        margin = (determinant - least).min(reduce(SimdVector.min, pivots) - noise).min(last_two - x * noise)
        score = xy * abs(xy) * freedom / last_two
        return margin.if_above(self.code.constant(0.0), score, otherwise)


class _Updates:
    """Cross-products, factorised once. Each further row then updates the factors, which costs less than solving.

    Its divisions do not wait for each other, as those of a rotation do. The price is that a row of high leverage
    cancels digits, so such a row leaves the window in doubt from then on.
    """

    def __init__(self, products: _CrossProducts) -> None:
        self.code = code = products.code
        size, zero = products.size, code.constant(0.0)
        left = products.eliminated(size - 1)
        pivots = [left[i, i] for i in range(size)]
        self.inverses = [code.variable(code.constant(1.0) / pivot) for pivot in pivots[:-1]]
        self.upper = [
            {j: code.variable(left[i, j] * inverse.value) for j in range(i + 1, size)}
            for i, inverse in enumerate(self.inverses)
        ]
        self.residual = code.variable(pivots[-1])
        # No pivot ever falls, so this is a floor under them all. It is zero for a window in doubt.
        smallest = reduce(SimdVector.min, pivots)
        self.floor = code.variable(reduce(mul, pivots).if_above(products.least_determinant(), smallest, zero))

    def add(self, row: list[SimdVector], weight: SimdVector) -> None:
        one = self.code.constant(1.0)
        variance = one / weight  # of the row's prediction error, in units of the shocks' variance
        for i, inverse in enumerate(self.inverses):
            scaled = row[i] * inverse.value
            variance += scaled * row[i]
            weight = one / variance
            gain = scaled * weight
            inverse.set(inverse.value - scaled * gain)
            for j, entry in self.upper[i].items():
                row[j] -= row[i] * entry.value
                entry.set(entry.value + gain * row[j])
        self.residual.set(self.residual.value + weight * row[-1] * row[-1])
        self.floor.set(self.code.constant(_MOST_LEVERAGE).if_above(variance, self.floor.value, self.code.constant(0.0)))

    def solve(self, otherwise: SimdVector, noise: SimdVector, freedom: SimdVector) -> SimdVector:
        slope = self.upper[-1][len(self.upper)].value
        score = slope * abs(slope) * freedom / (self.inverses[-1].value * self.residual.value)
        return self.floor.value.if_above(noise, score, otherwise)


class _Rotations:
    """QR, updated by Givens rotations without square roots (Gentleman, 1973)."""

    def __init__(self, code: FunctionBuilder, size: int) -> None:
        self.code, self.pivots = code, [code.variable(EMPTY) for _ in range(size)]
        self.upper = [{j: code.variable(0.0) for j in range(i + 1, size)} for i in range(size)]

    def add(self, row: list[SimdVector], weight: SimdVector) -> None:
        for i, pivot in enumerate(self.pivots):
            weighted, before = weight * row[i], pivot.value
            inverse = self.code.constant(1.0) / pivot.set(before + weighted * row[i])
            keep, take = before * inverse, weighted * inverse
            weight *= keep
            for j, entry in self.upper[i].items():
                old = entry.value
                entry.set(keep * old + take * row[j])
                row[j] -= row[i] * old

    def solve(self, otherwise: SimdVector, noise: SimdVector, freedom: SimdVector) -> SimdVector:
        pivots = [pivot.value for pivot in self.pivots]
        slope = self.upper[-2][len(pivots) - 1].value
        score = slope * abs(slope) * pivots[-2] * freedom / pivots[-1]
        return reduce(SimdVector.min, pivots).if_above(noise, score, otherwise)


@traced
def grow_windows(
    code: FunctionBuilder,
    lag: int,
    rotate: bool,
    level: VectorPointer,
    change: VectorPointer,
    noise: VectorPointer,
    first: VectorPointer,
    best: VectorPointer,
    share: VectorPointer,
    weight: VectorPointer,
    freedom: VectorPointer,
    fill: VectorPointer,
    start: Any,
    too_short: Any,
    rows: Any,
) -> None:
    """Grow `WIDTH` windows with neighbouring starts, keeping the first one's score and each date's best.

    The score is t |t|, which orders windows as t does and needs no square root; or ``fill``, if it is in doubt.
    ``share``, ``weight`` and ``freedom`` are 1/n, (n - 1)/n and the degrees of freedom for a window of n rows.
    """
    level, change, noise, first, best = (cell[start] for cell in (level, change, noise, first, best))
    regression: _CrossProducts | _Updates | _Rotations = (_Rotations if rotate else _CrossProducts)(code, lag + 2)
    means = [code.variable(0.0) for _ in range(lag + 2)]
    rounding = code.variable(sum((noise[-2 - i].value for i in range(lag)), noise[-1].value))
    origin = level[-1].value  # each window is measured from its own first level

    def add_row(age: Any) -> None:
        row = [*(change[age][-1 - i].value for i in range(lag)), level[age][-1].value - origin, change[age].value]
        row = [x - mean.value for x, mean in zip(row, means, strict=True)]
        for x, mean in zip(row, means, strict=True):
            mean.set(mean.value + x * share[age].spread())
        regression.add(row, weight[age].spread())
        rounding.set(rounding.value + noise[age].value)

    with code.loop(0, too_short) as age:
        add_row(age)
    if isinstance(regression, _CrossProducts) and lag >= _FIRST_UPDATED_LAG:
        regression = _Updates(regression)
    # The best score at each window's end stays in a register, because reading it back from memory would be slow.
    running = code.variable(best[too_short][-1].value)
    with code.loop(too_short, rows) as age:
        add_row(age)
        score = regression.solve(fill.spread(), rounding.value, freedom[age].spread())
        first[age].set_first(score)
        best[age].set_first(running.set(score.max(running.value.shifted(best[age][WIDTH - 1]))))
