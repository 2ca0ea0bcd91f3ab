"""``housecon exuberance``."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

import pandas as pd

from housecon import output
from housecon.api.data import Data, as_vintage
from housecon.api.estimate import Estimates
from housecon.api.result import Result, remembers_inputs
from housecon.coefficients.file import FILE_NAME, CoefficientFile, read_coefficients
from housecon.data.dataset import Panel, Variable, Vintage
from housecon.data.periods import locate
from housecon.errors import InputError, located
from housecon.exuberance import sensitivity as variation
from housecon.exuberance import tables
from housecon.exuberance.analysis import ExuberanceAnalysis, analyse, with_sign_tests
from housecon.exuberance.options import Criterion, Dating, ExuberanceOptions, Method
from housecon.exuberance.series import select
from housecon.findings import Finding
from housecon.report.page import Page

_ERROR_CORRECTION = "error_correction"
AS_RUN = "as run"


class Exuberance(Result):
    """The tests of every series, and of their panel.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> result = housecon.detect_exuberance(frame, series="price", reps=100, sensitivity=False)
    >>> "bsadf" in result.sequences
    True
    """

    _command = "exuberance"

    def __init__(
        self, analysis: ExuberanceAnalysis, variants: Mapping[str, ExuberanceAnalysis], source: Vintage
    ) -> None:
        self._analysis, self._variants = analysis, variants
        self._source, self._synthetic = source.name, source.synthetic

    @property
    def statistics(self) -> pd.DataFrame:
        """adf, sadf and gsadf, with critical values and p-values, by series. Several series add a row ``panel``."""
        return tables.statistics(self._analysis).set_index("series")

    @property
    def sequences(self) -> pd.DataFrame:
        """series, period, badf, bsadf and the threshold that dates episodes."""
        return tables.sequences(self._analysis)

    @property
    def episodes(self) -> pd.DataFrame:
        """A row for each episode. ``end`` is the last period above the threshold."""
        return tables.episodes(self._analysis)

    @property
    def sensitivity(self) -> pd.DataFrame:
        """GSADF and its verdict with the chosen settings, and with other lags and windows."""
        return tables.sensitivity({AS_RUN: self._analysis, **self._variants})

    @property
    def robust(self) -> pd.DataFrame:
        """The sign-based test, which is robust to changing volatility: over the sample and at the last date, by series.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> result = housecon.detect_exuberance(frame, series="price", reps=100, sensitivity=False)
        >>> "exuberant_now" in result.robust
        True
        """
        return tables.robust(self._analysis).set_index("series")

    @property
    def robust_sequences(self) -> pd.DataFrame:
        """series, period, and the sign-based test's bsadf and threshold."""
        return tables.robust_sequences(self._analysis)

    def _make_page(self) -> Page:
        from housecon.report.exuberance import exuberance_page

        return exuberance_page(self._analysis, self._variants, self._source, self._synthetic)

    def _files(self) -> Mapping[str, pd.DataFrame]:
        return {
            "statistics.csv": self.statistics.reset_index(),
            "sequences.csv": self.sequences,
            "episodes.csv": self.episodes,
            "sensitivity.csv": self.sensitivity,
            "robust.csv": self.robust.reset_index(),
            "robust_sequences.csv": self.robust_sequences,
        }


def _error_correction_data(data: object) -> Vintage | None:
    """The error-correction terms of a fitted model, if that is what ``data`` is."""
    if isinstance(data, Estimates):
        return _terms_as_vintage(data._file, data.tables.get(_ERROR_CORRECTION), "the fitted model")
    if not isinstance(data, str | Path):
        return None
    folder = Path(data).parent if Path(data).name in (FILE_NAME, f"{_ERROR_CORRECTION}.csv") else Path(data)
    if not (folder / FILE_NAME).is_file() or (Path(data) / "vintage.toml").is_file():
        return None
    path = folder / f"{_ERROR_CORRECTION}.csv"
    table = output.read_own_csv(path, ("period", "region", "variable")) if path.exists() else None
    with located(folder):
        return _terms_as_vintage(read_coefficients(folder), table, folder.resolve().name)


def _terms_as_vintage(file: CoefficientFile, table: pd.DataFrame | None, name: str) -> Vintage:
    if table is None:
        remedy = "Give its model file an [error_correction] or a [long_run] table, and estimate it again."
        raise InputError("this run has no error-correction terms.", remedy)
    numbers = {label: locate(str(label), file.frequency) for label in table["period"].unique()}
    variables = {}
    for term, rows in table.assign(period=table["period"].map(numbers)).groupby("variable", sort=False):
        wide = rows.pivot(index="period", columns="region", values="value")
        variables[term] = Variable(term, file.frequency, wide, file.geography if any(wide.columns) else None)
    panel = Panel(name, variables, synthetic=file.provenance.synthetic, findings=tuple(file.provenance.caveats()))
    return Vintage(f"the error-correction terms of {name}", (panel,))


def _as_time_series(data: Data, files: str | Path | None) -> Vintage:
    """Load the data. If a pandas object has no dates and an integer index, the index is taken as its periods."""
    vintage = as_vintage(data, files)
    if isinstance(data, pd.DataFrame | pd.Series) and data.index.dtype.kind in "iu":
        variables = vintage.panels[0].variables.values()
        if all(variable.frequency == "rows" and not variable.levels for variable in variables):
            return as_vintage(pd.DataFrame(data).rename_axis("period").reset_index())
    return vintage


def as_list(words: str | Sequence[str] | None) -> list[str]:
    return [] if words is None else [words] if isinstance(words, str) else [str(word) for word in words]


@remembers_inputs
def detect_exuberance(
    data: "Data | Estimates",
    *,
    files: str | Path | None = None,
    series: str | Sequence[str] | None = None,
    regions: str | Sequence[str] | None = None,
    sample: str | None = None,
    lag: int | Criterion = 1,
    max_lag: int | None = None,
    min_window: int | None = None,
    critical: Method | None = None,
    reps: int = 2000,
    seed: int = 0,
    threshold: Dating | None = None,
    span: int | None = None,
    significance: float = 0.05,
    min_duration: int = 1,
    sensitivity: bool | None = None,
    skip_untestable: bool = False,
    executor: Executor | None = None,
) -> Exuberance:
    """Test for explosive behaviour (Phillips, Shi and Yu, 2015), and date its episodes.

    A sign-based test, which is robust to changing volatility, is reported beside the standard one.

    Parameters
    ----------
    data : DataFrame, path, LoadedData or Estimates
        A path is a vintage manifest or its folder, a publisher's file or a plain table. Given a fitted model or its
        folder, this tests the model's error-correction terms, with ``critical="cointegration"``.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.
    series : str or list of str, optional
        Expressions to test, such as ``"log(hp / cpi)"``. By default, every variable.
    regions : str or list of str, optional
        The regions to test; by default all but totals such as UK.
    sample : str, optional
        The first and last period, as in ``"1976Q1:2012Q4"``.
    lag : int or str, optional
        The lagged differences in each regression, or the criterion that chooses them.
    max_lag : int, optional
        The longest lag that a criterion may choose.
    min_window : int, optional
        The shortest window, in regression rows.
    critical : str, optional
        How the critical values are simulated.
    reps : int, optional
        The number of replications. With 0, only the statistics are computed.
    seed : int, optional
        Fixes the random numbers.
    threshold : str, optional
        The sequence of critical values that dates episodes.
    span : int, optional
        The periods that Phillips and Shi's bootstrap monitors.
    significance : float, optional
        The level of the tests and of the dating.
    min_duration : int, optional
        The fewest periods that count as an episode.
    sensitivity : bool, optional
        Whether to repeat the test at other lags and windows. By default, only if that takes seconds.
    skip_untestable : bool, optional
        Leave out a series that cannot be tested, instead of refusing it.
    executor : concurrent.futures.Executor, optional
        Where the replications run; by default on this machine's cores. The numbers depend only on ``seed``.

    Returns
    -------
    Exuberance

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> result = housecon.detect_exuberance(frame, series="price", reps=100, sensitivity=False)
    >>> "gsadf" in result.statistics
    True
    """
    terms = _error_correction_data(data)
    options = ExuberanceOptions(
        lag=lag,
        max_lag=max_lag,
        min_window=min_window,
        critical=critical or ("cointegration" if terms else "monte-carlo"),
        reps=reps,
        seed=seed,
        threshold=threshold,
        span=span,
        significance=significance,
        min_duration=min_duration,
        skip_untestable=skip_untestable,
    )
    vintage = terms or _as_time_series(data, files)
    with located(data if isinstance(data, str | Path) else vintage.name):
        analysis = analyse(select(vintage, as_list(series), as_list(regions), sample), options, executor)
    analysis = with_sign_tests(analysis, executor)
    if sensitivity is None and reps and not (sensitivity := variation.affordable(analysis)):
        note = Finding("Other lags and windows would take long here and were not tried; use --sensitivity.", "note")
        analysis = replace(analysis, findings=[*analysis.findings, note])
    return Exuberance(analysis, variation.variants(analysis, executor) if sensitivity else {}, vintage)
