"""The papers' variables that describe a person, made from the survey's concepts. NaN is unknown throughout."""

import numpy as np
import pandas as pd

SOUTH = ("GL", "SE", "E", "SW")
OLDEST_BAND = 85
FOLLOWED = "followed"
"""The variable that is 1 for those who were also interviewed the year before."""
LAST_WAVE = {
    "was_separate": "separate",
    "was_owner": "owner",
    "was_social": "social_renter",
    "had_partner": "partner",
    "had_parent": "parent",
    "last_income": "real_income",
    "last_household_income": "real_household_income",
}


def _is(column: pd.Series, *words: str) -> pd.Series:
    return column.isin(words).astype(float).where(column.notna())


def _either(one: pd.Series, other: pd.Series) -> pd.Series:
    """Logical or of two 0/1 columns: 1 if either is 1, even where the other is unknown."""
    return (one + other).mask((one == 1) | (other == 1), 1.0)


def describe_people(table: pd.DataFrame) -> pd.DataFrame:
    """The variables that describe each person, made from ``table``, which has a column for every concept."""
    age, marital, tenure, head_id = table["age"], table["marital"], table["tenure"], table["head_id"]
    partner = _is(marital, "married", "cohabiting")
    # The BHPS states each person's relation to the head; Understanding Society names the head.
    head = _is(table["relation"], "head").fillna((table["person"] == head_id).astype(float).where(head_id.notna()))
    partner_id = table["partner_id"].mask(table["partner_id"].isna() & (partner == 0), 0.0)
    heads_partner = (partner_id == head_id).astype(float).where(partner_id.notna() & head_id.notna())
    return pd.DataFrame(
        {
            "person": table["person"],
            "period": table["period"],
            "region": table["region"],
            "weight": table["weight"],
            "south": _is(table["region"], *SOUTH),
            "age": age,
            "age_band": (age // 5 * 5).clip(16, OLDEST_BAND),
            "male": _is(table["sex"], "male"),
            "asian": _is(table["ethnicity"], "asian"),
            "student": _is(table["student"], "yes"),
            "married": _is(marital, "married"),
            "cohabiting": _is(marital, "cohabiting"),
            "partner": partner,
            "children": table["children"],
            "parent": _either(np.sign(table["father"]), np.sign(table["mother"])),
            "head": head,
            "separate": _is(table["relation"], "head", "partner").fillna(_either(head, heads_partner)),
            "owner": _is(tenure, "owner"),
            "renter": _is(tenure, "social", "private"),
            "social_renter": _is(tenure, "social"),
            "private_renter": _is(tenure, "private"),
        }
    )


def last_wave(people: pd.DataFrame) -> pd.DataFrame:
    """Each person's states one year before, by the calendar, so that there are none across a missed wave."""
    keys = pd.MultiIndex.from_arrays([people["person"], people["period"] - 1])
    before = people.set_index(["person", "period"])[list(LAST_WAVE.values())].assign(followed=1.0).reindex(keys)
    lagged = before.set_axis([*LAST_WAVE, FOLLOWED], axis=1).set_axis(people.index)
    return lagged.assign(
        followed=lagged[FOLLOWED].fillna(0.0),
        gained_partner=people["partner"] * (1 - lagged["had_partner"]),
        lost_partner=(1 - people["partner"]) * lagged["had_partner"],
    )
