"""``housecon predict`` for a spatial-lag model."""

from collections.abc import Mapping

import pandas as pd

from housecon.api.result import Result
from housecon.coefficients.file import CoefficientFile
from housecon.data.dataset import Vintage
from housecon.language.panel_choice import panel_for
from housecon.report.estimates import provenance_tables
from housecon.report.maps import Layer, atlas
from housecon.report.page import Chart, Page, Table
from housecon.spatial.reduced_form import ReducedForm


class AreaPrediction(Result):
    """The expected left side in each area, from the regressors alone.

    Examples
    --------
    >>> import housecon
    >>> fit = housecon.estimate("fingleton2009/table2_ml", "demo/data")
    >>> result = housecon.predict(fit, "demo/data")
    >>> list(result.predictions)
    ['region', 'predicted']
    """

    _command = "predict"

    def __init__(self, file: CoefficientFile, vintage: Vintage) -> None:
        self._file, self._form = file, ReducedForm(file, panel_for(file.resolved, vintage))
        self._predicted = self._form.predict()

    @property
    def predictions(self) -> pd.DataFrame:
        """region and predicted, which is missing in an area that lacks data."""
        return self._predicted.rename_axis("region").rename("predicted").reset_index()

    def _make_page(self) -> Page:
        file, form, panel = self._file, self._form, self._form.grid.panel
        maps, left = atlas(form.grid, list(form.codes)), form.equation.formula.partition("=")[0].strip()
        table = Table("Predictions", self.predictions.rename(columns=str.capitalize), f"Of {left}.", headline=True)
        parts: list[Chart | Table] = [
            *maps.charts("Predictions", [Layer(left, self._predicted)]),
            table,
            *provenance_tables(file),
        ]
        findings = [*form.findings, *panel.caveats(form.grid.used), *maps.findings]
        subtitle = f"The reduced form with {file.kind} coefficients, on the data {panel.name}."
        title = f"{file.resolved.spec.title or 'Spatial model'}: predictions"
        return Page(title, subtitle, findings, parts, panel.synthetic or file.provenance.synthetic)

    def _files(self) -> Mapping[str, pd.DataFrame]:
        return {"predictions.csv": self.predictions}
