"""A table of marginal effects or impacts."""

import pandas as pd

from housecon.report.estimates import FORMATS, HEADINGS
from housecon.report.page import Table


def effects_table(
    title: str, effects: pd.DataFrame, note: str, *, headline: bool = False, folded: bool = False
) -> Table:
    """A table of effects. The columns of degrees of freedom and of warnings are left out if they are empty."""
    unused = ["dof"] * bool(effects["dof"].isna().all()) + ["warning"] * (not effects["warning"].any())
    if (effects["std_error"].isna() & (effects["warning"] != "")).any():
        note += " An error is empty where the effect depends on a coefficient whose error cannot be estimated."
    frame = effects.drop(columns=unused).rename(columns={**HEADINGS, "dof": "df", "warning": "Warning"})
    return Table(title, frame, note, FORMATS, headline=headline, folded=folded)
