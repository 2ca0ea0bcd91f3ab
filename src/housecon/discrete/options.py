"""The ``[options]`` of the probit family."""

from typing import Literal

from pydantic import Field

from housecon.discrete.profiles import TypesTable
from housecon.errors import InputError
from housecon.language.model import Model
from housecon.language.spec import OneOrMore
from housecon.settings import Settings


class DiscreteOptions(Settings):
    selection: str | None = None
    covariance: Literal["classical", "robust", "hc1", "hc3", "cluster"] | None = None
    cluster: str | None = None
    weight: str | None = None
    endogenous: OneOrMore = Field(default_factory=list)
    instruments: OneOrMore = Field(default_factory=list)
    max_iterations: int = Field(200, ge=1)
    keep_rows: bool = False
    types: TypesTable | None = None

    @property
    def errors(self) -> str:
        """The kind of covariance to use. With weights or an instrumented term, the default is the robust one."""
        needs_sandwich = self.weight or self.endogenous
        return self.covariance or ("cluster" if self.cluster else "robust" if needs_sandwich else "classical")

    def check(self, model: Model) -> None:
        """Refuse a covariance that has no meaning for this model."""
        if (self.errors == "cluster") != bool(self.cluster):
            remedy = 'Give `cluster` with covariance = "cluster", and with no other.'
            raise InputError("the settings for the covariance do not agree.", remedy, "options")
        if self.errors == "classical" and (self.weight or self.endogenous):
            cause = "classical errors are wrong with survey weights or an instrumented term."
            raise InputError(cause, 'Use covariance = "robust", or name a `cluster`.', "options.covariance")
        if self.errors == "hc3" and (len(model.equations) > 1 or self.endogenous):
            cause = "hc3 needs each row's leverage, which is defined only for one equation with no instrumented term."
            raise InputError(cause, 'Use covariance = "hc1" or "robust".', "options.covariance")
