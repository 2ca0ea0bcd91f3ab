"""``housecon estimate``."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from housecon.api import arguments, methods
from housecon.api.data import Data, as_vintage
from housecon.api.fitted_values import predict_regression
from housecon.api.generated import panel_with_generated, source_models
from housecon.api.result import Result, remembers_inputs
from housecon.api.splines import fit_with_splines, with_splines
from housecon.api.statistics import Statistics
from housecon.api.summary import Summary, summarise
from housecon.coefficients import inference, inputs
from housecon.coefficients.export import marked_table
from housecon.coefficients.file import FILE_NAME, CoefficientFile, published_for, read_coefficients
from housecon.errors import InputError, did_you_mean, located
from housecon.estimators.fit import Fit
from housecon.findings import Diagnostic, Fault, Finding
from housecon.language.formula import is_formula
from housecon.language.model import Model, load_model
from housecon.language.parameters import family_of
from housecon.report import data_age, typeset, verdicts
from housecon.report import estimates as report
from housecon.report.page import Chart, Page, Table


class Estimates(Statistics, Result):
    """A fitted model, with statsmodels' attribute names. A measure that has no meaning for the method is NaN.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> fit = housecon.estimate("price ~ income", frame)
    >>> fit.nobs, str(fit.resid.index[0])
    (80, '2000Q1')
    """

    _command = "estimate"

    def __init__(self, fit: Fit, analysis: methods.FitAnalysis) -> None:
        self._fit, self._file, self._analysis = fit, fit.file, analysis
        model = fit.binding.model
        self._published = published_for(model)
        self._diagnostics = [*analysis.diagnostics]
        self._tables = dict(analysis.tables)
        with located(model.origin):
            for name in model.spec.signs:
                known = {part for row in fit.file.coefficients for part in (row.name, family_of(row.name))}
                if name not in known | set(model.parameters.families):
                    remedy = f"{did_you_mean(name, known)}Correct it."
                    raise InputError(f"'{name}' is not a coefficient.", remedy, "signs")
            for name, restrictions in model.spec.tests.items():
                with located(f"tests.{name}"):
                    test = self.wald(*restrictions)
                null, caveat = " and ".join(restrictions), test.caveat or test.warning
                if _has_invalid_errors(fit.file, restrictions):
                    caveat = "a long run fitted by OLS has no valid errors"
                self._diagnostics.append(
                    Diagnostic("the model", f"wald_{name}", test.statistic, test.p_value, null, caveat, question=True)
                )
            self._derived = pd.DataFrame()
            if model.spec.derived:
                self._derived = self._tables["derived"] = inference.derive(fit.file, model.spec.derived)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the fit alone. The analysis holds functions, which do not pickle, so it is computed again."""
        return _estimates_from, (self._fit,), {"_read_from": self._read_from}

    @property
    def coefficients(self) -> pd.DataFrame:
        """estimate, std_error, statistic and p_value, by name. With priors, prior_share and warning too."""
        return marked_table(self._file).set_index("name")

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the estimated coefficients. Imposed coefficients are left out."""
        names, values = self._file.uncertainty()
        return pd.DataFrame(values, index=names, columns=names)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """equation, test, statistic and p_value, with each test's null and any reason why it is not valid."""
        columns = ["equation", "test", "statistic", "p_value", "null", "caveat"]
        return pd.DataFrame([[getattr(row, name) for name in columns] for row in self._diagnostics], columns=columns)

    @property
    def faults(self) -> list[str]:
        """What is wrong with the model, in plain sentences, as its report and the front page of `run` give it.

        The tests are judged together, so this is empty for about 95% of correct models. The model's own ``[tests]``
        test the user's hypotheses, so their rejection is never a fault.
        """
        findings = [*self._fit.findings, *self._analysis.findings, *verdicts.fault_findings(self._diagnostics)]
        return [finding.text for finding in dict.fromkeys(findings) if isinstance(finding, Fault)]

    @property
    def residuals(self) -> pd.DataFrame:
        """period, region, equation, actual, fitted and residual, as in ``residuals.csv``."""
        return self._fit.residuals.copy()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The method's further results, such as long-run solutions, marginal effects or impacts."""
        return {name: (table() if callable(table) else table).copy() for name, table in self._tables.items()}

    @property
    def reduced(self) -> dict[str, Any] | None:
        """The model that general-to-specific reduction arrives at, for `estimate`. None if no term is ``optional``.

        It is the content of ``reduced.toml``, and ``tables["reduction"]`` is the path that led to it.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> general = housecon.estimate("price ~ income + income(-4)", frame, optional=["income", "income(-4)"])
        >>> housecon.estimate(general.reduced, frame).params.index.tolist()
        ['Intercept', 'income']
        """
        text = self._analysis.texts.get(methods.REDUCED_MODEL)
        return tomllib.loads(text) if text else None

    def wald(self, *restrictions: str) -> inference.WaldTest:
        """Test restrictions jointly.

        Parameters
        ----------
        *restrictions : str
            Equations in the coefficients, such as ``"b1 = 1.6"`` or ``"b0[GL] = b0[OM]"``.

        Returns
        -------
        WaldTest
            With ``statistic``, ``df`` and ``p_value``, and a ``caveat`` if the test cannot be made.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> housecon.estimate("price ~ income", frame).wald("income = 2", "Intercept = 1").df
        2
        """
        test = inference.wald(self._file, [arguments.brace_terms(text, self._file) for text in restrictions])
        return replace(test, restrictions=restrictions)

    def derive(self, *expressions: str) -> pd.DataFrame:
        """Expressions in the coefficients, with delta-method errors.

        Parameters
        ----------
        *expressions : str
            Such as ``"log(2) / alpha"``.

        Returns
        -------
        DataFrame
            estimate, std_error, statistic and p_value, by expression; and warning, if a coefficient behind one has any.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> housecon.estimate("price ~ income", frame).derive("1 / income")["estimate"].round(1).tolist()
        [0.5]
        """
        written = {text: arguments.brace_terms(text, self._file) for text in expressions}
        return inference.derive(self._file, written).set_index("name")

    def predict(self, data: "Data | None" = None) -> pd.Series | pd.DataFrame:
        """The model's values on other data.

        Parameters
        ----------
        data : DataFrame, path or LoadedData, optional
            The regressors, with the earlier periods that their lags need. Left out, this gives `fittedvalues`.

        Returns
        -------
        Series or DataFrame
            For a regression, the right side, indexed as `resid` is, and NaN where a regressor is missing. Lags come
            from the data: `simulate` solves dynamically. For the probit family, a column for each probability. For a
            spatial model, the reduced form, as region and predicted.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> fit = housecon.estimate("price ~ income", frame.loc[:"2018Q4"])
        >>> fit.predict(frame.loc["2019Q1":]).index.astype(str).tolist()
        ['2019Q1', '2019Q2', '2019Q3', '2019Q4']
        """
        if data is None:
            return self.fittedvalues
        return self._analysis.predict(data) if self._analysis.predict else predict_regression(self._fit, data)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The findings, the coefficients with their intervals, and the measures of fit.

        Parameters
        ----------
        alpha : float
            The significance level: 0.05 gives 95% intervals.

        Returns
        -------
        str
            It shows as a table in a notebook, and has ``as_text()`` and ``as_html()``.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> "97.5%" in housecon.estimate("price ~ income", frame).summary()
        True
        """
        return summarise(self, self._page, alpha)

    def _make_page(self) -> Page:
        file, model, grid = self._file, self._fit.binding.model, self._fit.binding.grid
        proxies, proxy_tables = report.proxies(file)
        findings = [
            *self._fit.findings,
            *proxies,
            *grid.panel.caveats(grid.used, with_proxies=False),
            *report.coefficient_findings(file, self._published),
            *self._analysis.findings,
            *verdicts.fault_findings(self._diagnostics),
            *verdicts.answers(self._diagnostics),
            *(Finding(" ".join(note.split()), "note") for note in model.spec.notes),
        ]
        findings += verdicts.all_clear(self._diagnostics, findings)
        coefficients, method_parts = report.coefficient_table(file, self._published), self._analysis.parts()
        fitted = [part for part in method_parts if isinstance(part, Chart) and part.against_actual]
        parts = [
            coefficients,
            report.derived_table(self._derived),
            *proxy_tables,
            *method_parts,
            *verdicts.diagnostic_tables(self._diagnostics),
            *(Table(title, table) for title, table in grid.panel.tables.items()),
            *report.provenance_tables(file),
        ]
        return Page(
            model.title,
            report.subtitle(file),
            findings,
            parts,
            file.provenance.synthetic,
            opening=[coefficients, *fitted],
            equations=typeset.equations(file),
            data_end=data_age.if_dated(file.sample.rpartition(":")[2], file.frequency),
            private=grid.panel.survey or grid.frequency == "rows",
        )

    def _files(self) -> Mapping[str, pd.DataFrame | bytes]:
        grid = self._fit.binding.grid
        private = grid.panel.survey or methods.family_name(grid.model) == "discrete"
        return {
            FILE_NAME: self._file.to_bytes(),
            inputs.FILE_NAME: inputs.keep(grid.panel, grid.used, private=private).to_bytes(indent=None),
            "coefficients.csv": marked_table(self._file),
            "diagnostics.csv": self.diagnostics,
            "residuals.csv": self._fit.residuals,
            **{f"{name}.csv": table for name, table in self.tables.items()},
            **{name: text.encode() for name, text in self._analysis.texts.items()},
        }


def _has_invalid_errors(file: CoefficientFile, restrictions: Sequence[str]) -> bool:
    sides = (side for text in restrictions for side in arguments.brace_terms(text, file).split("=", 1))
    used = (name for side in sides for name in inference.coefficients_in(file, side))
    return bool(file.facts.invalid_errors) and not set(file.facts.invalid_errors).isdisjoint(used)


def _estimates_from(fit: Fit) -> Estimates:
    return Estimates(fit, with_splines(fit, methods.family(fit.binding.model).analyse(fit)))


def as_coefficients(run: "str | Path | Estimates | CoefficientFile") -> CoefficientFile:
    return run._file if isinstance(run, Estimates) else read_coefficients(run)


@remembers_inputs
def estimate(
    model: "str | Path | Mapping[str, Any] | Model",
    data: Data,
    *,
    files: str | Path | None = None,
    sample: str | None = None,
    options: Mapping[str, Any] | None = None,
    boundaries: str | Path | None = None,
    **keywords: Any,
) -> Estimates:
    """Fit a model, with its diagnostics.

    Parameters
    ----------
    model : str, Path or dict
        A formula such as ``"y ~ x + dlog(z(-1))"``, which is OLS with a coefficient named for each term and
        ``Intercept``. Or a model file, a shipped model's name, or a dictionary with the keys of a model file.
    data : DataFrame, path or LoadedData
        A path is a vintage manifest or its folder, a publisher's file or a plain table.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.
    sample : str, optional
        Such as ``"1976Q1:2012Q4"``. It replaces the model's own.
    options : dict, optional
        Added to the model's ``[options]``.
    boundaries : str or Path, optional
        GeoJSON or TopoJSON outlines, for maps.
    **keywords
        Any option, such as ``covariance="hac"``, or a key of a model file, such as ``method="probit"``, which
        replaces the model's own.

    Returns
    -------
    Estimates

    Raises
    ------
    InputError
        If the model or the data are at fault.
    NumericalError
        If no estimate can be trusted.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> fit = housecon.estimate("price ~ income + dlog(wage(-1))", frame, covariance="hac")
    >>> fit.params.index.tolist()
    ['Intercept', 'income', 'dlog(wage(-1))']
    """
    keys = arguments.model_keys(sample, options, keywords)
    if is_formula(model):
        return _estimates_from(
            arguments.fit_formula(str(model), keys, data, files, Path(boundaries) if boundaries else None)
        )
    loaded = arguments.changed(load_model(model), keys)
    if boundaries:
        loaded = replace(loaded, boundaries=Path(boundaries))
    fitted = [loaded, *source_models(loaded).values()]
    vintage = as_vintage(data, files, rows=methods.takes_records(loaded), models=fitted)
    return _estimates_from(fit_with_splines(loaded, panel_with_generated(loaded, vintage)))
