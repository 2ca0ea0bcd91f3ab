"""Why one model's coefficients moved between two runs: revised data, new observations, or a changed model."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from housecon.api import methods
from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.inputs import Inputs, read_inputs
from housecon.data import periods
from housecon.data.dataset import Panel, Vintage
from housecon.diagnostics.prediction import prediction_test
from housecon.errors import HouseconError, InputError, listing
from housecon.estimators.fit import Fit
from housecon.estimators.weighted import with_weight
from housecon.findings import Finding
from housecon.language.binding import bind
from housecon.language.grid import FIRST_PERIOD
from housecon.language.model import Model, build_model
from housecon.language.panel_choice import lacking, panel_for
from housecon.language.rewriting import with_trend_from
from housecon.report.changes import PARTS
from housecon.workflow import revisions

_COMPARED_KEYS = ("method", "coefficients", "priors", "weights", "options", "regions", "samples", "gaps")


@dataclass
class Attribution:
    old: CoefficientFile
    new: CoefficientFile
    findings: list[Finding] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def attribute(
    old: CoefficientFile, new: CoefficientFile, runs: tuple[Path, Path], vintage: Vintage | None = None
) -> Attribution:
    """Split each coefficient's move by cause. ``vintage``, the new run's data, is needed only if it kept no rows."""
    result, parts = Attribution(old, new), {}
    if altered := _alterations(old, new):
        result.findings.append(Finding(f"The model has changed, in {listing(altered)}."))
    result.findings += _renamings(old, new)
    try:
        parts = dict(zip(PARTS, _split(result, bool(altered), *_data(runs, new, vintage)), strict=True))
    except HouseconError as error:
        result.findings.append(Finding(f"The moves cannot be split: {error.cause} {error.remedy}"))
    before, after = _estimates(old), _estimates(new)
    names, errors = after.index.union(before.index, sort=False), _estimates(new, "std_error")
    columns = {"old": before, "new": after, **dict.fromkeys(PARTS, np.nan), **parts, "std_error": errors}
    columns["change_in_std_errors"] = (after - before) / errors.where(errors > 0)
    result.tables["changes"] = pd.DataFrame(columns, names).rename_axis("name").reset_index()
    return result


def _estimates(file: CoefficientFile, key: str = "estimate") -> pd.Series:
    return pd.Series({row.name: getattr(row, key) for row in file.coefficients}, dtype=float)


def _as_written(file: CoefficientFile) -> Model:
    """The model as its file has it, before ``dummies()`` is expanded into terms."""
    return build_model(file.model, "model") if file.levels else file.resolved


def _for_refitting(file: CoefficientFile) -> Model:
    """The model with the origin of ``trend()`` written in, as the series that a run keeps may start later than that."""
    model, first = _as_written(file), file.means.get(FIRST_PERIOD)
    return with_trend_from(model, periods.label(int(first[""]), file.frequency)) if first else model


def _alterations(old: CoefficientFile, new: CoefficientFile) -> list[str]:
    def specification(model: Model) -> dict[str, object]:
        keys = model.spec.model_dump(exclude={"coefficients": {"start"}})
        found = {key: keys[key] for key in _COMPARED_KEYS}
        for key in ("equations", "long_run"):  # by meaning, so that new spacing is no change
            found[key] = {e.name: (e.left, e.right, e.regions, e.sample) for e in getattr(model, key)}
        return found | {"sample": model.spec.sample if model.spec.sample in model.spec.samples else None}

    if old.model == new.model:
        return []
    before, after = specification(_as_written(old)), specification(_as_written(new))
    return [key for key in before if before[key] != after[key]]


def _renamings(old: CoefficientFile, new: CoefficientFile) -> list[Finding]:
    """Coefficients that one run lacks, and those that keep their names but not their meaning."""
    before, after = (dict.fromkeys(row.name for row in file.coefficients) for file in (old, new))
    found = [
        Finding(f"Only the {side} run has {listing(alone, 6)}.", "note")
        for side, own, other in (("old", before, after), ("new", after, before))
        if (alone := [name for name in own if name not in other])
    ]
    for equation, table in new.levels.items():
        for key, levels in table.items():
            if (base := old.levels.get(equation, {}).get(key, levels)[0]) != levels[0]:
                text = f"The base of dummies({key}) was {base} and is now {levels[0]}"
                found.append(Finding(f"{text}, so those coefficients and the constant move for that alone."))
    return list(dict.fromkeys(found))


def _data(runs: tuple[Path, Path], new: CoefficientFile, vintage: Vintage | None) -> tuple[Inputs, Panel]:
    kept_before, kept_after = map(read_inputs, runs)
    if not kept_before or not kept_after:
        raise InputError("one side is a coefficient file alone.", "Compare the folders of two runs.")
    if panel := kept_after.panel("the new run's data"):
        return kept_before, panel
    if not vintage:
        raise InputError("a run keeps no survey rows.", "Give the new run's data with --data.")
    panel = panel_for(new.resolved, vintage)
    if not set(panel.inputs.values()) <= set(new.provenance.inputs.values()):
        raise InputError("--data are not the files that the new run read.", "Give those files.")
    return kept_before, panel


def _refit(model: Model, panel: Panel, sample: str | None) -> Fit:
    """Fit the model on as much of ``sample`` as the panel allows."""
    fit = methods.family(model).fit
    try:
        return fit(model.changed(sample=sample), panel)
    except InputError:
        if not sample or sample in model.spec.samples:
            raise
        grid = fit(model.changed(sample=None), panel).binding.grid
        if not grid.dated:
            raise
    first, last = periods.locate_span(sample, grid.frequency)
    ends = max(first or grid.first, grid.first), min(last or grid.last, grid.last)
    return fit(model.changed(sample=":".join(periods.label(end, grid.frequency) for end in ends)), panel)


def _split(result: Attribution, altered: bool, kept: Inputs, after: Panel) -> list[pd.Series]:
    """Split the moves into `PARTS`, by refitting one model on the revised old observations and on all the new data.

    That model is the old one, unless the new run did not keep the series that the old one needs.
    """
    old, new, before = result.old, result.new, kept.panel("the old run's data")
    model, start, end = _for_refitting(old), _estimates(old), _estimates(new)
    samples = [file.resolved.spec.sample for file in (old, new)]
    if before:
        shared = revisions.shared_cells(before, after)
        result.tables["series"], result.tables["revisions"] = revisions.revisions(*shared, after)
    if altered and (wanted := lacking(model, after)):
        model = _for_refitting(new)
        if not before or (unread := lacking(model, before)):
            also = f", nor the old one {listing(unread)}" if before else ""
            remedy = "Estimate one of the models on both vintages."
            raise InputError(f"the new run did not read {listing(wanted)}{also}.", remedy)
        start = _estimates(_refit(model, before, samples[0]).file)
        text = f"The new run did not read {listing(wanted)}, so the parts due to the data are the new model's."
        result.findings.append(Finding(text, "note"))
    elif altered:
        samples[1] = samples[0] if {*samples} & {*model.spec.samples, *new.resolved.spec.samples} else samples[1]
        end = _estimates(_refit(model, after, samples[1]).file)
    in_old_regions = revisions.without(after, {*new.regions} - {*old.regions})
    if before:
        revised, base = _refit(model, shared[1], samples[0]), start
        if revisions.count(shared[0]) < revisions.count(before, shared[0].variables):
            base = _estimates(_refit(model, shared[0], samples[0]).file)
        same = len(base) == len(start) and np.allclose(base, start.reindex(base.index), rtol=1e-9, atol=0)
    else:
        records = revisions.earlier_records(after, kept) if kept.records else in_old_regions
        revised, base = _refit(model, records, samples[0] if kept.records else old.sample or samples[0]), start
        same = True
        if revised.file.observations != old.observations:
            counts = [f"{max(file.observations.values()):,}" for file in (old, revised.file)]
            text = "The old sample had {} observations, and has {} in the new data. That counts as a revision."
            result.findings.append(Finding(text.format(*counts)))
    if not same:
        text = "The new data lack some of the old observations. Revisions are measured on those in both,"
        result.findings.append(Finding(f"{text} and the loss of the others is counted with the new data."))
    if kept.records and not kept.waves:
        text = f"The old sample is taken to be the first {kept.records:,} rows of the new."
        result.findings.append(Finding(text, "note"))
    if (grid := revised.binding.grid).dated and (old.sample, old.observations) != (new.sample, new.observations):
        with suppress(InputError):  # the old model may not reach the new periods, and is then not tested
            first = grid.first + min(block.rows[0] for block in revised.binding.blocks)
            span = f"{periods.label(first, grid.frequency)}:{new.sample.partition(':')[2]}"
            span, weight = samples[1] if samples[1] in model.spec.samples else span, revised.binding.weight
            longer = bind(
                model.changed(sample=span), in_old_regions, also=[weight] if weight else (), known=grid.values
            )
            longer = with_weight(longer, weight) if weight else longer
            result.tables["prediction"] = prediction_test(revised, longer)
    from_revisions = _estimates(revised.file) - base
    from_model = (_estimates(new) - end) + (start - _estimates(old))
    return [from_revisions, end - start - from_revisions, from_model]
