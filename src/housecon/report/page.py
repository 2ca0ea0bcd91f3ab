"""What a report is made of. Every command describes its result as a page, which is then shown in some way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from housecon.findings import Finding, ProxyWarning, Rank

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from housecon.report.sliders import Sliders

SYNTHETIC = "The data are synthetic. Nothing here describes a real market."
MOST_CAVEATS = 3
"""The most warnings that are shown at the top of a page."""
_MOST_TERMS = 26


@dataclass(frozen=True)
class Chart:
    """A picture. With several ``panels`` it is small multiples, which share their axes unless told not to."""

    title: str
    draw: Callable[["Axes", str], object]
    """Draws one panel, given its key. Labelled lines and areas make the legend."""
    panels: Mapping[str, str] = field(default_factory=lambda: {"": ""})
    """Each panel's key and caption."""
    note: str = ""
    shared: bool = True
    size: tuple[float, float] | None = None
    """The width and height of one panel, in inches."""
    against_actual: bool = False
    """True if the chart compares a fit with the data. It then follows the coefficients on an estimate's page."""


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    frame: pd.DataFrame
    """The cells. The frame's index is not shown."""
    note: str = ""
    formats: Mapping[str, str] = field(default_factory=dict)
    """A format for a column of numbers, such as ``.2f``; otherwise four significant digits."""
    headline: bool = False
    """True if the table is printed in a terminal or a notebook too."""
    folded: bool = False
    """True if the table is collapsed until the reader opens it."""
    flagged: pd.DataFrame | None = None
    """True in the cells, by column, that need attention."""
    links: Mapping[str, str] = field(default_factory=dict)
    """For words in the first column, the relative path that each leads to."""
    whole: bool = False
    """True if the text is meant to be copied, so that a terminal must not cut it short."""

    def cells(self, most: int) -> dict[str, list[str]]:
        """The first rows as text, by column."""
        columns = self.frame.head(most).items()
        return {name: [show(cell, self.formats.get(name)) for cell in column.tolist()] for name, column in columns}

    def note_for(self, most: int) -> str:
        """The table's note, with a sentence added if showing ``most`` rows leaves some out."""
        cut = f" The first {most:,} of {len(self.frame):,} rows are shown." * (len(self.frame) > most)
        return (self.note + cut).strip()


@dataclass(frozen=True)
class Symbol:
    """The smallest part of a typeset equation."""

    kind: Literal["name", "word", "estimate", "sub", "sup"]
    shown: str
    typed: str
    """The symbol as it is written in a model file, which is how a terminal shows it."""
    beneath: str = ""
    """An estimate's standard error."""


@dataclass(frozen=True)
class Typeset:
    """An equation or a definition, in runs of symbols between which a line may break."""

    label: str
    runs: Sequence[Sequence[Symbol]]

    def __str__(self) -> str:
        return "".join(symbol.typed for run in self.runs for symbol in run)


@dataclass(frozen=True)
class TypesetEquations:
    lines: Sequence[Typeset] = ()
    note: str = ""

    @property
    def in_view(self) -> int:
        """How many equations are shown unfolded. The others are folded, so that the page's caveats stay in sight."""
        return max(1, sum(terms <= _MOST_TERMS for terms in accumulate(len(line.runs) for line in self.lines)))


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    findings: Sequence[Finding]
    parts: Sequence[Chart | Table]
    synthetic: bool = False
    opening: Sequence[Chart | Table] = ()
    """The parts that come first, in this order. The other charts follow, and then the other tables."""
    equations: TypesetEquations = TypesetEquations()
    data_end: str = ""
    """The last period of the data behind the answer, if they have periods."""
    private: bool = False
    """True if the data are people's records. Charts then show group means, and not a point for each person."""
    sliders: "Sliders | None" = None
    """Any sliders, which are shown after the opening parts."""

    @property
    def charts(self) -> list[Chart]:
        return [part for part in self.parts if isinstance(part, Chart)]

    @property
    def tables(self) -> list[Table]:
        return [part for part in self.parts if isinstance(part, Table) and len(part.frame)]

    def ordered_findings(self) -> list[Finding]:
        return sorted(dict.fromkeys(self.findings), key=lambda f: ("answer", "warning", "note").index(f.level))

    def ordered_parts(self) -> tuple[list[Chart | Table], list[Chart | Table]]:
        """The parts that open the page, and the rest."""
        parts: list[Chart | Table] = [*self.charts, *self.tables]
        return [part for part in self.opening if part in parts], [part for part in parts if part not in self.opening]

    @property
    def answers(self) -> list[Finding]:
        return [finding for finding in self.ordered_findings() if finding.level == "answer"]

    @property
    def proxies(self) -> list[str]:
        return list(dict.fromkeys(name for f in self.findings if isinstance(f, ProxyWarning) for name in f.series))

    def caveats(self) -> tuple[list[Finding], list[Finding]]:
        """The few warnings for the top of the page, and all the other warnings and notes.

        Faults and decisive warnings take turns, so that many of one kind cannot hide the other.
        """
        warnings = [finding for finding in self.ordered_findings() if finding.level == "warning"]
        turns = {f: turn for rank in Rank for turn, f in enumerate(f for f in warnings if f.rank == rank)}
        warnings.sort(key=lambda finding: (max(finding.rank, Rank.DECISIVE), turns[finding], finding.rank))
        top = [finding for finding in warnings if not isinstance(finding, ProxyWarning)][:MOST_CAVEATS]
        notes = [finding for finding in self.ordered_findings() if finding.level == "note"]
        return top, [*(finding for finding in warnings if finding not in top), *notes]


def filled(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without the columns that are empty throughout."""
    kept = [any(map(show, column.tolist())) for _, column in frame.items()]
    return frame.loc[:, kept].reset_index(drop=True)


def show(cell: Any, form: str | None = None) -> str:
    """A cell as text, rounded for reading. The output files keep full precision."""
    if isinstance(cell, str):
        return cell
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if not isinstance(cell, int | float | np.number):
        return str(cell)
    if form:
        return format(cell, form)
    if isinstance(cell, int | np.integer) or cell == 0 or 1000 <= abs(float(cell)) < 1e12:
        return f"{cell:,.0f}"
    return f"{cell:#.4g}"


def show_p_value(value: float) -> str:
    return "p < 0.001" if value < 0.0005 else f"p = {value:.3f}"
