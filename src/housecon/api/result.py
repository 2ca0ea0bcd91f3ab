"""What every public result can do: print itself, show itself in a notebook, plot, and save its files."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, ParamSpec, TypeVar

import pandas as pd

from housecon import output, reads
from housecon.api.outputs import REPORT, staged
from housecon.errors import InputError, listing
from housecon.report import render, text
from housecon.report.page import Page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

P = ParamSpec("P")
R = TypeVar("R", bound="Result")


class Result(ABC):
    """The base class of every result that has a report. All results can be pickled."""

    _command: ClassVar[str]
    _read_from: frozenset[str] = frozenset()
    """The paths of the files that the result was made from, as recorded by `remembers_inputs`."""

    @abstractmethod
    def _make_page(self) -> Page: ...

    @abstractmethod
    def _files(self) -> Mapping[str, pd.DataFrame | bytes]:
        """What is saved beside the report, by file name. A DataFrame is written as CSV, without its index."""

    @cached_property
    def _page(self) -> Page:
        return self._make_page()

    def __getstate__(self) -> dict[str, object]:
        """The page holds the functions that draw its charts, so it is made again after unpickling."""
        return {name: value for name, value in vars(self).items() if name != "_page"}

    @property
    def findings(self) -> list[str]:
        """Every answer, warning and note of the report, in plain sentences."""
        return [finding.text for finding in self._page.ordered_findings()]

    def plot(self, chart: str = "") -> "Figure":
        """One of the report's pictures.

        Parameters
        ----------
        chart : str
            Part of its title. By default, the first picture.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> figure = housecon.estimate("price ~ income", frame).plot("residuals")
        """
        from housecon.report import figures

        for candidate in self._page.charts:
            if chart.casefold() in candidate.title.casefold():
                return figures.figure(candidate, self._page.synthetic)
        titles = listing(repr(candidate.title) for candidate in self._page.charts)
        raise InputError(f"there is no chart called '{chart}'.", f"The charts are: {titles}.")

    def save(self, out: str | Path) -> Path:
        """Write the report and the files to a folder, whole or not at all.

        Only files that housecon wrote there, and that are unchanged, are replaced. If any other file or one of this
        result's own inputs is in the way, `InputError` is raised and nothing is written.

        Parameters
        ----------
        out : str or Path
            The folder.

        Returns
        -------
        Path
            The path of ``report.html``.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> housecon.estimate("price ~ income", frame).save("reports/price").name
        'report.html'
        """
        with staged(out, self._command) as stage:
            reads.note(*self._read_from)
            self._write(stage.folder)
        return Path(out) / REPORT

    def _write(self, folder: Path) -> None:
        files = {
            name: content if isinstance(content, bytes) else output.csv_bytes(content, synthetic=self._page.synthetic)
            for name, content in self._files().items()
        }
        output.write_files(folder, {**files, REPORT: render.to_html(self._page).encode()})

    def __repr__(self) -> str:
        return text.brief(self._page)

    def _repr_html_(self) -> str:
        return render.to_fragment(self._page)


def remembers_inputs(function: Callable[P, R]) -> Callable[P, R]:
    """Decorate a public function so that its result records its input files, which `save` then never overwrites."""

    @wraps(function)
    def remembering(*args: P.args, **kwargs: P.kwargs) -> R:
        paths: set[str] = set()
        with reads.watched(paths.add):
            for argument in (*args, *kwargs.values()):
                note_inputs(*(argument if isinstance(argument, list | tuple) else [argument]))
            result = function(*args, **kwargs)
        result._read_from = frozenset(paths)
        return result

    return remembering


def note_inputs(*arguments: object) -> None:
    """Record, as read, the input files of every argument that is itself a result."""
    reads.note(*(path for argument in arguments if isinstance(argument, Result) for path in argument._read_from))
