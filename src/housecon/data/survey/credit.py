"""The deposit and income constraints on buying a home, for people in the survey and for types in a simulation."""

from typing import TypeVar

import pandas as pd
from pydantic import Field

from housecon.arrays import Array
from housecon.settings import Settings

Amount = TypeVar("Amount", pd.Series, Array)


class CreditTerms(Settings):
    """The terms of a mortgage. The saving rate is from Meen (2011); the other defaults are our own round figures."""

    deposit: float = Field(default=0.1, ge=0, le=1)
    income_multiple: float = Field(default=3.0, gt=0)
    saving_rate: float = Field(default=0.05, ge=0, le=1)
    saving_age: float = Field(default=18, ge=0)


def credit_constraints(
    terms: CreditTerms, price: Amount, income: Amount, age: Amount, equity: Amount
) -> dict[str, tuple[Amount, Amount]]:
    """For ``deposit`` and ``multiple``, what a purchase needs and what the buyer has. It binds if the need is more.

    ``equity`` is the share of the price that the sale of a present home pays. The rest of the deposit must come from
    savings, which are a share of present income for each year since ``saving_age``.
    """
    from_savings = (terms.deposit - equity).clip(0)
    savings = terms.saving_rate * income.clip(0) * (age - terms.saving_age).clip(0)
    loan = price * (1 - equity - from_savings)
    return {"deposit": (from_savings * price, savings), "multiple": (loan, terms.income_multiple * income)}
