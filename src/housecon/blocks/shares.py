"""The arithmetic on every type of household, compiled. A fan chart needs the normal distribution 200 million times.

Arrays have the age band first, then the other traits, and last the draw and the region. ``chances`` have an axis
before these, for those who were out of a state last year and for those who were in it.
"""

import math

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.compiling import compiled

_STEPS, _END = 2048, 8.5
"""The table has this many entries for each standard deviation, and ends this many standard deviations from zero."""
_AT = np.arange(-_END * _STEPS, _END * _STEPS + 1) / _STEPS
_TABLE = np.stack([special.ndtr(_AT), np.exp(-(_AT**2) / 2) / np.sqrt(2 * np.pi) / 6], axis=1)


@compiled
def _cdf(table: Array, index: Array, index_rows: Array, shift: Array, shift_rows: Array, result: Array) -> None:
    entries, steps = np.empty(result.shape[1], dtype=np.uint32), np.empty(result.shape[1])
    for row in range(len(result)):
        first, second, out = index[index_rows[row]], shift[shift_rows[row]], result[row]
        for cell in range(len(out)):  # This loop reads no table, so the processor does several cells at once.
            total = first[cell] + second[cell]
            bounded = total if total > -_END else -_END
            bounded = bounded if bounded < _END else _END
            entry = np.int32(bounded * _STEPS + (_END * _STEPS + 0.5))
            near = entry / _STEPS - _END
            step = bounded - near
            # With x the nearest entry, the series is pdf(x) * step * (1 - x*step / 2 + (x^2 - 1) * step^2 / 6).
            series = (near * step * (near * step - 3) - step * step + 6) * step
            entries[cell], steps[cell] = entry, total if math.isnan(total) else series
        for cell in range(len(out)):
            out[cell] = table[entries[cell], 0] + table[entries[cell], 1] * steps[cell]


def cdf(index: Array, shift: Array) -> Array:
    """The normal distribution function at ``index + shift``, to within 1e-15, by Taylor series about tabled values."""
    result = np.empty(shape := np.broadcast_shapes(index.shape, shift.shape))
    cells, arguments = shape[-2] * shape[-1], []
    for term in (index, shift):
        rows = _whole(term, (*term.shape[:-2], *shape[-2:]))
        numbers = np.arange(rows.size // cells).reshape(rows.shape[:-2])
        arguments += [rows.reshape(-1, cells), np.broadcast_to(numbers, shape[:-2]).flatten()]
    _cdf(_TABLE, *[*arguments, result.reshape(-1, cells)])
    return result


@compiled
def _move(shares: Array, turnover: Array, chances: Array, at_rest: bool) -> None:
    for count in range(len(shares)):
        band = count if at_rest else len(shares) - 1 - count
        new, own, younger = turnover[band], shares[band], shares[band - 1]
        enter, stay = chances[0, band], chances[1, band]
        for cell in range(len(own)):
            joined, keep = new * younger[cell] if band else 0.0, stay[cell] - enter[cell]
            if at_rest:
                own[cell] = (enter[cell] + keep * joined) / (1 - keep * (1 - new))
            else:
                own[cell] = enter[cell] + keep * (joined + (1 - new) * own[cell])


def move(shares: Array | None, turnover: Array, chances: Array) -> Array:
    """The shares a year later, in place if they have the full shape. With no ``shares``, the steady-state shares.

    ``turnover`` is the part of each band that has just joined it from the one below. Nobody in the youngest band was
    in the state before they joined.
    """
    at_rest, shape = shares is None, np.broadcast_shapes(chances.shape[1:], np.shape(shares))  # type: ignore[arg-type]
    shares = np.zeros(shape) if shares is None else _whole(shares, shape)
    _move(
        shares.reshape(shape[0], -1), turnover.ravel(), _whole(chances, (2, *shape)).reshape(2, shape[0], -1), at_rest
    )
    return shares


def _whole(array: Array, shape: tuple[int, ...]) -> Array:
    """``array`` in this shape, contiguous and writeable as the compiled functions need. It is copied only if needed."""
    ready = array.shape == shape and array.flags.c_contiguous and array.flags.writeable
    return array if ready else np.broadcast_to(array, shape).copy()


@compiled
def _among_renters(buying: Array, owned: Array, chances: Array) -> None:
    for cell in range(len(owned)):
        rents = 1 - buying[0, cell]
        enter = (rents - (buying[1, cell] - buying[0, cell]) * owned[cell]) * chances[0, cell]
        chances[0, cell], chances[1, cell] = enter, enter + rents * (chances[1, cell] - chances[0, cell])


def among_renters(buying: Array, owned: Array, chosen: Array) -> Array:
    """Chances of social renting, if a renter's chances are ``chosen`` (overwritten) and independent of ``buying``."""
    shape = np.broadcast_shapes(buying.shape, owned.shape, chosen.shape)
    chances = _whole(chosen, shape)
    _among_renters(_whole(buying, shape).reshape(2, -1), _whole(owned, shape[1:]).ravel(), chances.reshape(2, -1))
    return chances
