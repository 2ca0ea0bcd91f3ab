"""From the arguments of `estimate` to a fit: a model or a formula, with the keywords that change it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from housecon.api import methods
from housecon.api.data import Data, as_vintage
from housecon.coefficients.file import CoefficientFile
from housecon.errors import InputError
from housecon.estimators.fit import Fit
from housecon.language.formula import Formula
from housecon.language.model import Model
from housecon.language.panel_choice import panel_for
from housecon.language.spec import ModelSpec


def model_keys(sample: str | None, options: Mapping[str, Any] | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the arguments into the keys of a model file. Any other keyword is an option, which the method checks."""
    given = {key: list(value) if isinstance(value, tuple) else value for key, value in keywords.items()}
    given = {key: value for key, value in given.items() if value is not None}
    keys = {key: value for key, value in given.items() if key in ModelSpec.model_fields}
    for key in given.keys() & (options or {}).keys() - keys.keys():
        raise InputError("it is given both as a keyword and in `options`.", "Give it once.", key)
    chosen = {**(options or {}), **{key: value for key, value in given.items() if key not in keys}}
    return keys | ({"sample": sample} if sample else {}) | ({"options": chosen} if chosen else {})


def changed(model: Model, keys: Mapping[str, Any]) -> Model:
    """The model with these keys applied. Options are added to the model's own; any other key replaces its value."""
    options = {"options": {**model.spec.options, **keys["options"]}} if "options" in keys else {}
    return model.changed(**{**keys, **options}) if keys else model


def fit_formula(
    text: str, keys: Mapping[str, Any], data: Data, files: str | Path | None, boundaries: Path | None
) -> Fit:
    formula = Formula(text, keys)
    outline = formula.outline()
    vintage = as_vintage(data, files, rows=methods.takes_records(outline))
    model, levels = formula.write_out(panel_for(outline, vintage))
    fit = methods.family(model).fit(replace(model, boundaries=boundaries), panel_for(model, vintage))
    # The file records each categorical term's levels, so that later uses can refuse a level that was never fitted.
    return replace(fit, file=fit.file.model_copy(update={"levels": levels}))


def brace_terms(expression: str, file: CoefficientFile) -> str:
    """Put braces round each formula term in an expression, so that the parser reads the term as a coefficient."""
    names = "|".join(map(re.escape, sorted(file.resolved.scope.terms, key=len, reverse=True)))
    pattern = rf"\{{[^{{}}]*\}}|(?<![\w.])({names})(?!\w)"
    return re.sub(pattern, lambda name: f"{{{name[1]}}}" if name[1] else name[0], expression) if names else expression
