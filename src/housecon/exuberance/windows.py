"""The kernel's inner loop, which grows windows backwards from their end dates, a row at a time.

A row holds the lagged changes, the lagged level and the change, each less its running mean. There are three ways of
keeping a window's regression. Each gives the factors of the cross-products, U' diag(pivots) U with U unit upper
triangular. U's last entry is then the slope on the level, the last pivot the residual sum of squares, and the one
before it the variation in the level that the lags leave unexplained.

A window's score is t |t|, which orders windows as t does and needs no square root.
"""

from functools import reduce
from math import inf
from operator import mul
from typing import Any

from housecon.exuberance.simd import WIDTH, FunctionBuilder, SimdVector, VectorPointer, traced

EMPTY = 1e-150
"""The pivots of a window with no rows. Not zero, so that a rotation never divides by zero."""

_LEAST_DETERMINANT = 1e-5
"""The least determinant of the columns' correlation matrix at which cross-products are trusted. The smallest
eigenvalue is at least a third of this, so no more than six of sixteen digits are lost."""

_MOST_LEVERAGE = 1e4
"""The greatest leverage of a row that may update the factors, which then lose no more than four digits."""

_FIRST_UPDATED_LAG = 2
"""With fewer lags it is quicker to solve the cross-products of each window."""


class _CrossProducts:
    """Running sums of products. Quick, but as columns approach dependence it loses twice the digits that QR does."""

    def __init__(self, code: FunctionBuilder, size: int) -> None:
        self.code, self.size = code, size
        self.sums = {(i, j): code.variable(0.0) for i in range(size) for j in range(i, size)}
        self.margin = code.variable(1.0)
        """Positive as long as every window so far was well conditioned."""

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

    def check(self, determinant: SimdVector) -> None:
        variation = reduce(mul, (self.sums[i, i].value for i in range(self.size)))
        margin = determinant - self.code.constant(_LEAST_DETERMINANT) * variation
        self.margin.set(margin.min(self.margin.value))

    def check_pivots(self, noise: SimdVector) -> None:
        """Adding a row never lowers a pivot, so pivots that exceed the longest window's rounding now always will."""
        left, zero = self.eliminated(self.size - 1), self.code.constant(0.0)
        for i in range(self.size):
            self.margin.set(left[i, i].if_above(noise, self.margin.value, zero))

    def score(self, freedom: SimdVector) -> SimdVector:
        left, size = self.eliminated(self.size - 2), self.size
        x, xy, y = left[size - 2, size - 2], left[size - 2, size - 1], left[size - 1, size - 1]
        last_two = x * y - xy * xy  # the product of the last two pivots, which spares a division
        self.check(reduce(mul, (left[i, i] for i in range(size - 2)), last_two))
        return xy * abs(xy) * freedom / last_two


class _Updates:
    """Cross-products that are factorised once. Each further row updates the factors, which costs less than solving.

    Unlike those of a rotation, its divisions do not wait for each other. The price is that a row of high leverage
    cancels digits, so the greatest leverage is recorded and checked at the end.
    """

    def __init__(self, products: _CrossProducts) -> None:
        self.code = code = products.code
        size = products.size
        left = products.eliminated(size - 1)
        pivots = [left[i, i] for i in range(size)]
        products.check(reduce(mul, pivots))
        self.inverses = [code.variable(code.constant(1.0) / pivot) for pivot in pivots[:-1]]
        self.upper = [
            {j: code.variable(left[i, j] * inverse.value) for j in range(i + 1, size)}
            for i, inverse in enumerate(self.inverses)
        ]
        self.residual, self.leverage = code.variable(pivots[-1]), code.variable(0.0)

    def add(self, row: list[SimdVector], variance: SimdVector) -> None:
        """``variance`` grows into that of the row's prediction error, in units of the shocks' variance."""
        for i, inverse in enumerate(self.inverses):
            scaled = row[i] * inverse.value
            variance += scaled * row[i]
            gain = scaled / variance
            inverse.set(inverse.value - scaled * gain)
            for j, entry in self.upper[i].items():
                row[j] -= row[i] * entry.value
                entry.set(entry.value + gain * row[j])
        self.residual.set(self.residual.value + row[-1] * row[-1] / variance)
        self.leverage.set(variance.max(self.leverage.value))

    def score(self, freedom: SimdVector) -> SimdVector:
        slope = self.upper[-1][len(self.upper)].value
        return slope * abs(slope) * freedom / (self.inverses[-1].value * self.residual.value)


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

    def score(self, freedom: SimdVector, noise: SimdVector, otherwise: SimdVector) -> SimdVector:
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
    share: VectorPointer,
    weight: VectorPointer,
    variance: VectorPointer,
    freedom: VectorPointer,
    limits: VectorPointer,
    found: VectorPointer,
    end: Any,
    too_short: Any,
    rows: Any,
) -> None:
    """Grow the windows that end at the `WIDTH` dates from ``end`` on, until each has ``rows`` rows.

    ``level``, ``change`` and ``noise`` are by date, and ``noise`` is each observation's squared rounding error.
    ``share``, ``weight``, ``variance`` and ``freedom`` are by the n rows of a window: 1/n, (n - 1)/n, n/(n - 1) and
    the degrees of freedom. ``limits`` has the score of a window in doubt, and the noise of the whole series.

    The windows reach the start of the series at different lengths, so the last `WIDTH` lengths are all kept. For
    each, in the place of its length modulo `WIDTH`, ``found`` gets a vector of scores and one of the best so far.
    """
    level, change, noise, doubtful = level[end], change[end], noise[end], limits.spread()
    means, best = [code.variable(0.0) for _ in range(lag + 2)], code.variable(-inf)
    origin = level[-1].value  # Measuring each window from its own last level saves digits.

    def centred_row(age: Any) -> list[SimdVector]:
        """The next row, less the means of the rows so far. It also updates the means, by Welford's method."""
        changes = change.before(age)
        row = [*(changes[-1 - i].value for i in range(lag)), level.before(age)[-1].value - origin, changes.value]
        row = [x - mean.value for x, mean in zip(row, means, strict=True)]
        for x, mean in zip(row, means, strict=True):
            mean.set(mean.value + x * share[age].spread())
        return row

    def record(age: Any, score: SimdVector) -> None:
        place = found[code.place_in_ring(age, WIDTH, 2 * WIDTH)]
        place.set(score)
        place[WIDTH].set(best.set(score.max(best.value)))

    if rotate:
        qr = _Rotations(code, lag + 2)
        rounding = code.variable(sum((noise[-1 - i].value for i in range(lag)), noise.value))
        with code.loop(0, rows) as age:
            qr.add(centred_row(age), weight[age].spread())
            rounding.set(rounding.value + noise.before(age)[-1 - lag].value)
            with code.once_reached(age, too_short):
                record(age, qr.score(freedom[age].spread(), rounding.value, doubtful))
        return

    sums = _CrossProducts(code, lag + 2)
    with code.loop(0, too_short) as age:
        sums.add(centred_row(age), weight[age].spread())
    sums.check_pivots(limits[1].spread())
    if lag < _FIRST_UPDATED_LAG:
        with code.loop(too_short, rows) as age:
            sums.add(centred_row(age), weight[age].spread())
            record(age, sums.score(freedom[age].spread()))
        margin = sums.margin.value
    else:
        factors = _Updates(sums)
        with code.loop(too_short, rows) as age:
            factors.add(centred_row(age), variance[age].spread())
            record(age, factors.score(freedom[age].spread()))
        margin = (code.constant(_MOST_LEVERAGE) - factors.leverage.value).min(sums.margin.value)
    for place in (found[(2 * length + 1) * WIDTH] for length in range(WIDTH)):
        place.set(margin.if_above(code.constant(0.0), place.value, doubtful))
