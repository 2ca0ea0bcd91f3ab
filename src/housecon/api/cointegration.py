"""``housecon cointegration``."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from housecon.api.data import Data, as_vintage
from housecon.api.exuberance import as_list
from housecon.api.result import Result, remembers_inputs
from housecon.data.dataset import Vintage
from housecon.diagnostics.integration.analysis import CointegrationAnalysis, CointegrationOptions, analyse
from housecon.diagnostics.integration.model_file import Form, propose
from housecon.diagnostics.integration.regressions import Criterion
from housecon.diagnostics.integration.series import select
from housecon.diagnostics.integration.tables import long_run_table
from housecon.errors import located
from housecon.report.cointegration import cointegration_page
from housecon.report.page import SYNTHETIC, Page


class Cointegration(Result):
    """The tests, their verdict, and the model that they point to.

    Examples
    --------
    >>> import housecon
    >>> result = housecon.cointegration(housecon.example_data(), series=["price", "wage"])
    >>> result.orders.tolist()
    ['I(1)', 'I(1)']
    """

    _command = "cointegration"

    def __init__(self, analysis: CointegrationAnalysis, source: Vintage) -> None:
        self._analysis, self._proposal = analysis, propose(analysis)
        self._source, self._synthetic = source.name, source.synthetic

    @property
    def verdict(self) -> str:
        """``cointegrated``, ``not cointegrated``, ``inconclusive``, ``stationary``, ``first series stationary`` or
        ``integrated twice``."""
        return self._analysis.evidence.verdict.value

    @property
    def orders(self) -> pd.Series:
        """The order of integration of each series, such as ``I(1)``."""
        return pd.Series([order.value for order in self._analysis.evidence.orders], self._analysis.series.names)

    @property
    def tests(self) -> pd.DataFrame:
        """test, series, rank, statistic, p_value, critical_5, critical_5_lower, region and lags."""
        return self._analysis.tests.copy()

    @property
    def long_run(self) -> pd.DataFrame:
        """The ARDL long runs and their means over regions. It is empty unless the model is an ARDL long run."""
        table = long_run_table(self._analysis)
        return table if self._proposal.form is Form.ARDL else table.iloc[:0]

    @property
    def model(self) -> dict[str, Any]:
        """The content of ``model.toml``, which `housecon.estimate` takes as it is."""
        content = deepcopy(self._proposal.content)
        content["notes"] += [f"It was chosen on synthetic data. {SYNTHETIC.partition('. ')[2]}"] * self._synthetic
        return content

    def _make_page(self) -> Page:
        return cointegration_page(self._analysis, self._proposal, self.long_run, self._source, self._synthetic)

    def _files(self) -> Mapping[str, pd.DataFrame | bytes]:
        files = {"tests.csv": self.tests, "model.toml": tomli_w.dumps(self.model, multiline_strings=True).encode()}
        return files | ({"long_run.csv": table} if len(table := self.long_run) else {})


@remembers_inputs
def cointegration(
    data: Data,
    series: Sequence[str],
    *,
    files: str | Path | None = None,
    regions: str | Sequence[str] | None = None,
    sample: str | None = None,
    lags: int | None = None,
    criterion: Criterion = "bic",
    reps: int = 999,
    seed: int = 0,
) -> Cointegration:
    """Test whether series share a long run, and write the error-correction model that the tests point to.

    The tests are ADF, KPSS and Zivot-Andrews for each series; Engle-Granger, the ARDL bounds test and Johansen's for
    all together; and on regional data CIPS and Westerlund's, bootstrapped with the regions' correlation.

    Parameters
    ----------
    data : DataFrame, path or LoadedData
        A path is a vintage manifest or its folder, a publisher's file or a plain table.
    series : list of str
        Two or more expressions, such as ``"log(hp/cpi)"``. The first is the one to be explained.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.
    regions : str or list of str, optional
        The regions to test; by default all but totals such as UK.
    sample : str, optional
        The first and last period, as in ``"1976Q1:2012Q4"``. The tests take their lags from inside it.
    lags : int, optional
        The lagged differences in every regression. A VAR in levels has one more lag.
    criterion : {"bic", "aic"}
        Chooses the lags of the ARDL equation and the VECM, if they are not given.
    reps : int
        The number of draws in each bootstrap.
    seed : int
        Fixes the random numbers.

    Returns
    -------
    Cointegration

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> result = housecon.cointegration(frame, series=["price", "wage"])
    >>> result.verdict
    'cointegrated'
    >>> fit = housecon.estimate(result.model, frame)
    """
    options = CointegrationOptions(lags, criterion, reps, seed)
    vintage = as_vintage(data, files)
    with located(data if isinstance(data, str | Path) else vintage.name):
        joint = select(vintage, [text.strip() for text in as_list(series)], as_list(regions), sample)
        return Cointegration(analyse(joint, options), vintage)
