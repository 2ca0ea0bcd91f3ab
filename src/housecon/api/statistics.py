"""The names that a statsmodels user types, for a fit by any method."""

from functools import cached_property
from math import log, nan
from typing import TYPE_CHECKING, Any

import pandas as pd

from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.inference import critical_value
from housecon.errors import InputError
from housecon.estimators.fit import Fit

if TYPE_CHECKING:
    from housecon.api.measures import Measures


class Statistics:
    """The statsmodels-style attributes of `Estimates`. A measure that has no meaning for the method is NaN."""

    _fit: Fit
    _file: CoefficientFile

    @cached_property
    def _measures(self) -> "Measures":
        from housecon.api.measures import measure  # It imports every family of methods.

        return measure(self._fit)

    def _column(self, name: str) -> pd.Series:
        rows = self._file.coefficients
        return pd.Series([getattr(row, name) for row in rows], [row.name for row in rows], dtype=float)

    @property
    def params(self) -> pd.Series:
        """The coefficients by name, imposed ones too."""
        return self._column("estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors. NaN where a coefficient is imposed, or its error cannot be estimated."""
        return self._column("std_error")

    @property
    def tvalues(self) -> pd.Series:
        """Each coefficient over its standard error."""
        return self._column("statistic")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values, from each coefficient's own t distribution, or the normal."""
        return self._column("p_value")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals, from the distributions that give `pvalues`.

        Parameters
        ----------
        alpha : float
            The significance level: 0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            The lower limit in column 0 and the upper in column 1. NaN where there is no standard error.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> housecon.estimate("price ~ income", frame).conf_int(0.1).round(1).loc["income"].tolist()
        [2.0, 2.0]
        """
        if not 0 < alpha < 1:
            raise InputError(f"it is {alpha}.", "Give a share between 0 and 1: 0.05 for 95% intervals.", "alpha")
        margin = critical_value(self._column("dof").to_numpy(), alpha) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`.

        Returns
        -------
        DataFrame
            A row and a column for each coefficient, which are NaN where `bse` is.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> list(housecon.estimate("price ~ income", frame).cov_params())
        ['Intercept', 'income']
        """
        names, values = self._file.uncertainty()
        return pd.DataFrame(values, names, names).reindex(index=self.params.index, columns=self.params.index)

    @property
    def resid(self) -> pd.Series | pd.DataFrame:
        """The left side less `fittedvalues`, by period and region. Several equations have a column each."""
        return self._measures.resid.copy()

    @property
    def fittedvalues(self) -> pd.Series | pd.DataFrame:
        """The right side at the estimates, indexed as `resid` is. In the probit family, the probability."""
        return self._measures.actual - self._measures.resid

    @property
    def nobs(self) -> int:
        """The observations, summed over equations and regions. In the probit family, the rows."""
        return self._measures.nobs

    @property
    def df_resid(self) -> int:
        """`nobs` less the number of estimated coefficients."""
        return self.nobs - self._measures.estimated

    @property
    def rsquared(self) -> float | pd.Series:
        """R-squared over all regions, about zero if there is no constant. A Series for several equations."""
        return self._measures.rsquared

    @property
    def rsquared_adj(self) -> float | pd.Series:
        """`rsquared`, adjusted for degrees of freedom."""
        return self._measures.rsquared_adj

    @property
    def prsquared(self) -> float:
        """McFadden's pseudo R-squared, in the probit family."""
        return self._measures.prsquared

    @property
    def llf(self) -> float:
        """The log-likelihood. NaN for a regression with instruments, and for SUR on unequal samples."""
        return self._measures.llf

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 `llf` + 2k, where k counts the estimated coefficients and no variance."""
        return self._criterion(2)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 `llf` + k log(`nobs`)."""
        return self._criterion(log(self.nobs))

    def _criterion(self, penalty: float) -> float:
        return -2 * self.llf + penalty * self._measures.estimated if self._measures.true_likelihood else nan

    def to_statsmodels(self) -> Any:
        """This fit as a statsmodels result, with housecon's covariance matrix.

        It takes linear OLS, the second step of Engle and Granger's method, and a plain probit or logit.

        Returns
        -------
        RegressionResults, BinaryResults or dict
            Fitted, with the data in its ``model``. Several equations give a dictionary by name.

        Raises
        ------
        InputError
            If statsmodels cannot hold the model.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> housecon.estimate("price ~ income", frame).to_statsmodels().get_influence().cooks_distance[0].shape
        (80,)
        """
        from housecon.api import peers

        return peers.to_statsmodels(self._fit, self.resid.index)

    def to_linearmodels(self) -> Any:
        """This fit as a linearmodels result, for linear OLS, SUR, 2SLS, 3SLS, LIML and GMM.

        Returns
        -------
        IVResults, SystemResults or dict
            Fitted, with the data in its ``model``. Several equations that are fitted apart give a dictionary.

        Raises
        ------
        InputError
            If linearmodels cannot hold the model.

        Warns
        -----
        UserWarning
            If the nearest covariance that linearmodels has gives other standard errors.

        Examples
        --------
        >>> import housecon
        >>> frame = housecon.example_data()
        >>> fit = housecon.estimate("price ~ income", frame, method="2sls", endogenous="income", instruments="wage")
        >>> fit.to_linearmodels().first_stage.diagnostics.index.tolist()
        ['income']
        """
        from housecon.api import peers

        return peers.to_linearmodels(self._fit)
