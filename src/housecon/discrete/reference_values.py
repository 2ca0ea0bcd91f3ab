"""Values for the variables that a model's table of household types leaves out."""

import numpy as np
import pandas as pd

from housecon.discrete.calibration import SMALLEST_GROUP
from housecon.discrete.probabilities import free_variables
from housecon.discrete.profiles import TypesTable
from housecon.discrete.sample import Sample
from housecon.errors import located
from housecon.language import nodes
from housecon.language.resolve import PERIOD, REGION


def reference_values(sample: Sample, table: TypesTable) -> dict[str, float | str]:
    """Choose the last period, each category's commonest level, and other variables' means in that period and region."""
    rows, model, found = sample.rows, sample.binding.model, dict[str, float | str]()
    with located("options.types"):
        stated = table.frame(model)
    wanted = [name for name in free_variables(model) if name not in stated]
    categories = {text for levels in sample.binding.levels.values() for text in levels}
    near = np.ones(len(rows), dtype=bool)
    for name in (name for name in dict.fromkeys((PERIOD, REGION, *wanted)) if name in rows.grid.used):
        words, (column,) = rows.grid.levels(name), rows.values([nodes.variable(name)])
        known = ~np.isnan(column)
        if (known & near).sum() >= SMALLEST_GROUP:
            known &= near
        if name in table.all:
            near &= column == (words.index(str(table.all[name])) if table.all[name] in words else table.all[name])
        elif name in wanted:
            if name == PERIOD:
                value = column[known].max()
            elif words or name in categories:
                value = pd.Series(sample.weights[known]).groupby(column[known]).sum().idxmax()
            else:
                value = np.average(column[known], weights=sample.weights[known])
            found[name] = words[int(value)] if words else float(value)
            near &= column == value if name in (PERIOD, REGION) else True
    return found
