"""The probit family's parts of a report: household types, marginal effects and calibration."""

import re
from typing import TYPE_CHECKING

import pandas as pd

from housecon.report.effects import effects_table
from housecon.report.page import Chart, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SHOWN, WIDEST = 200, 6


def types_table(table: pd.DataFrame, probabilities: list[str], note: str) -> Table:
    """The probabilities for each household type. A type is shown by its name if it has one, or else by its values."""
    names = ["type"] if "type" in table else [name for name in table if name not in probabilities]
    if len(probabilities) > WIDEST:
        probabilities = [name for name in probabilities if not re.search(r"\bnot \w", name)]
        note += " The other combinations are in probabilities.csv."
    shown = table[[*names, *probabilities]].head(MOST_SHOWN).rename(columns={"type": "Household type"})
    note += f" These are the first {MOST_SHOWN} of {len(table):,} rows." * (len(table) > MOST_SHOWN)
    formats = {**dict.fromkeys(names, ".10g"), **dict.fromkeys(probabilities, ".1%")}
    return Table("Probabilities by household type", shown, note.strip(), formats, headline=True)


def effects_tables(effects: pd.DataFrame, equations: int) -> list[Table]:
    """A table for each probability. The joint and conditional ones are folded."""
    headings = {"estimate": "Effect", "variable": "Variable", "change": "Change"}
    return [
        effects_table(
            f"Average marginal effects on {name}",
            part.drop(columns=["probability", "rows"]).rename(columns=headings),
            f"Means over {part['rows'].iloc[0]:,} rows, with delta-method errors. 0.01 is one percentage point.",
            folded=index >= equations,
        )
        for index, (name, part) in enumerate(effects.groupby("probability", sort=False))
    ]


def calibration_parts(deciles: pd.DataFrame) -> list[Chart | Table]:
    def draw(axes: "Axes", equation: str) -> None:
        part = deciles[deciles["equation"] == equation]
        axes.plot([0, 1], [0, 1], "--", color="#6b7280", linewidth=0.8, label="perfect calibration")
        axes.plot(part["fitted"], part["actual"], "o", markersize=4, clip_on=False, label="a tenth of the rows")
        axes.set(xlabel="mean fitted probability", ylabel="share with the outcome", xlim=(0, 1), ylim=(0, 1))

    names = list(dict.fromkeys(deciles["equation"]))
    note = "Rows are grouped by their fitted probability. In a model that fits, the points lie near the line."
    formats = {"Fitted": ".3f", "Actual": ".3f"}
    return [
        Chart("Calibration", draw, {name: name for name in names}, note, size=(3.6, 3.0), against_actual=True),
        Table("Calibration by decile", deciles.rename(columns=str.capitalize), formats=formats, folded=True),
    ]
