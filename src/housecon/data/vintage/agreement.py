"""How well two spliced series agree in the periods that both cover."""

import numpy as np

from housecon.arrays import Array, mean_over
from housecon.data import periods
from housecon.data.dataset import Agreement
from housecon.data.periods import Frequency

_FEWEST_CHANGES = 4


def span(cells: Array, rows: Array, frequency: Frequency) -> str:
    """From the first to the last period in which any cell is true, or nothing if none is. ``rows`` are the periods."""
    rows = rows[cells.any(axis=1)]
    return " to ".join(dict.fromkeys(periods.labels(rows[[0, -1]], frequency))) if len(rows) else ""


def measure(known: Array, part: Array, rows: Array, frequency: Frequency, *, scaled: bool) -> Agreement | None:
    """Compare two tables of one shape. With ``scaled``, ``part`` is first brought to each region's mean level."""
    both = ~np.isnan(known) & ~np.isnan(part)
    if both.sum(axis=0).max() < 1 + scaled:
        return None
    known, part = np.where(both, known, np.nan), np.where(both, part, np.nan)
    with np.errstate(all="ignore"):
        if scaled:
            part = part * mean_over(known, both) / mean_over(part, both)
        gaps = mean_over(np.abs(known - part), both) / mean_over(np.abs(known), both)
        gap = mean_over(gaps, np.isfinite(gaps))
        if ((known > 0) & (part > 0))[both].all():
            known, part = np.log(known), np.log(part)
        changes = np.array([np.diff(table, axis=0)[np.diff(rows) == 1].ravel() for table in (known, part)])
    changes = changes[:, ~np.isnan(changes[0])]
    enough = changes.shape[1] >= _FEWEST_CHANGES and changes.std(axis=1).min() > 1e-12
    return Agreement(span(both, rows, frequency), float(gap), float(np.corrcoef(changes)[0, 1]) if enough else np.nan)


def describe(agreement: Agreement | None) -> str:
    if not agreement:
        return "they overlap too little to be compared"
    levels = f"over {agreement.overlap} they differ by {agreement.gap:.2%} on average"
    if np.isnan(agreement.correlation):
        return levels
    return f"{levels}, and their changes have a correlation of {agreement.correlation:.3f}"
