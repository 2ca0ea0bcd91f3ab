"""The series to be tested together, over the periods and regions that all of them have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import geography, periods
from housecon.data.dataset import NATIONAL, Variable, Vintage
from housecon.data.periods import Frequency
from housecon.errors import InputError, listing, located
from housecon.exuberance.series import evaluate_series, sample_span
from housecon.findings import Finding
from housecon.language.model import build_model

MIN_PERIODS, MAX_SERIES = 20, 11


@dataclass(frozen=True, eq=False)
class JointSeries:
    names: Sequence[str]
    """The series as the user wrote them. The first is the one to be explained."""
    expressions: Sequence[str]
    values: Array
    """Indexed by region, period and series. A national series is repeated in each region."""
    regional: Array
    """True for each series that differs by region."""
    regions: Sequence[str]
    first: int
    frequency: Frequency
    geography: str | None = None
    data_names: frozenset[str] = frozenset()
    regional_names: frozenset[str] = frozenset()
    findings: Sequence[Finding] = ()

    @property
    def length(self) -> int:
        return int(self.values.shape[1])

    @property
    def is_panel(self) -> bool:
        return len(self.regions) > 1

    def label(self, place: int) -> str:
        return periods.label(self.first + place, self.frequency)

    def span(self, start: int = 0) -> str:
        return f"{self.label(start)}:{self.label(self.length - 1)}"


def select(vintage: Vintage, names: Sequence[str], regions: Sequence[str], sample: str | None) -> JointSeries:
    if not 2 <= len(names) <= MAX_SERIES:
        remedy = "Give --series once for each, starting with the one to be explained."
        raise InputError(f"the tests take from 2 to {MAX_SERIES} series, not {len(names)}.", remedy, "--series")
    expressions = [f"`{name}`" if name in vintage.panel_for([name]).variables else name for name in names]
    with located("--series"):
        model = build_model({}, "--series")
        panel = vintage.panel_for(used := model.variables([model.scope.expression(text) for text in expressions]))
    one_panel = replace(vintage, panels=(panel,))
    variables = [evaluate_series(name, one_panel, sample, (), []) for name in names]
    findings = panel.caveats(used)
    if len({variable.frequency for variable in variables}) > 1:
        kinds = listing(f"{variable.name} is {variable.frequency}" for variable in variables)
        raise InputError(f"the series differ in frequency: {kinds}.", "Give them one `frequency` in the manifest.")
    codes = _regions(variables, regions, findings)
    first, values, codes = _common_sample(variables, codes, sample, findings)
    regional = np.array([bool(variable.geography) for variable in variables])
    if len(codes) > 1:  # A plain table repeats a national series in every region's rows.
        regional &= ~np.isclose(values, values[:1], rtol=1e-12, atol=0, equal_nan=True).all(axis=(0, 1))
        if not regional[0]:
            cause = f"{names[0]} is national, so it cannot be explained region by region."
            raise InputError(cause, "Put a regional series first, or choose one region with --region.", "--series")
    joint = JointSeries(
        names,
        expressions,
        values,
        regional,
        codes,
        first,
        variables[0].frequency,
        next((variable.geography for variable in variables if variable.geography), None),
        frozenset(panel.variables),
        frozenset(name for name, variable in panel.variables.items() if variable.geography),
        findings,
    )
    _check_complete(joint)
    return _without_degenerate_regions(joint)


def _regions(variables: Sequence[Variable], wanted: Sequence[str], findings: list[Finding]) -> list[str]:
    regional = [variable for variable in variables if variable.geography]
    if not regional:
        if wanted:
            raise InputError("the series have no regions.", "Leave it out.", "--region")
        return [NATIONAL]
    if len({variable.geography for variable in regional}) > 1:
        kinds = listing(f"{variable.name} is {variable.geography}" for variable in regional)
        raise InputError(f"the series differ in geography: {kinds}.", "Map one onto the other in the manifest.")
    kind = regional[0].geography
    codes = geography.in_order((code for variable in regional for code in variable.table.columns), kind)
    with located("--region"):
        chosen = list(dict.fromkeys(geography.find(region, codes, kind) for region in wanted))
    chosen = chosen or list(geography.areas(codes, kind))
    if not wanted and (totals := [code for code in codes if code not in chosen]):
        text = f"Totals overlap the regions and are left out: {listing(totals)}. Test one with --region {totals[0]}."
        findings.append(Finding(text, "note"))
    return chosen


def _common_sample(
    variables: Sequence[Variable], codes: list[str], sample: str | None, findings: list[Finding]
) -> tuple[int, Array, list[str]]:
    """The periods from the latest start to the earliest end. A region that lacks a whole series is left out."""
    start, stop = sample_span(sample, frequency := variables[0].frequency)
    tables = [
        v.table.loc[start:stop].reindex(columns=codes if v.geography else [NATIONAL] * len(codes)) for v in variables
    ]
    for variable, table in zip(variables, tables, strict=True):
        if not table.notna().any(axis=None):
            raise InputError(f"{variable.name} has no values{f' in {sample}' * bool(sample)}.", "Check the sample.")
    kept = np.all([table.notna().any().to_numpy() for table in tables], axis=0)
    if not kept.any():
        raise InputError("no region has all the series.", "Check that they name their regions alike.")
    if not kept.all():
        findings.append(Finding(f"Left out for want of a series: {listing(np.array(codes)[~kept])}."))
    tables = [table.loc[:, kept] for table in tables]
    uneven_regions = [bool(table.isna().nunique(axis=1).max() > 1) for table in tables]
    ends = {
        f"{variable.name}{f' in {code}' * ragged}": column.dropna().index[[0, -1]]
        for variable, table, ragged in zip(variables, tables, uneven_regions, strict=True)
        for code, column in table.items()
    }
    latest, earliest = max(ends, key=lambda name: ends[name][0]), min(ends, key=lambda name: ends[name][1])
    first, last = int(ends[latest][0]), int(ends[earliest][1])
    limits = (
        f"{latest} starts in {periods.label(first, frequency)} and {earliest} ends in {periods.label(last, frequency)}"
    )
    if (length := max(last - first + 1, 0)) < MIN_PERIODS:
        cause = f"the series share {length} {periods.UNITS[frequency]}, and the tests need {MIN_PERIODS}: {limits}."
        raise InputError(cause, "Widen the sample, or leave out the short series or region.")
    if any(end[1] - end[0] >= length for end in ends.values()):
        uneven = tables[0].count().max() > 1.25 * length
        text = f"Only the periods that every series has are used: {limits}."
        findings.append(Finding(text, "warning" if uneven else "note"))
    values = np.stack([table.reindex(pd.RangeIndex(first, last + 1)).to_numpy(float).T for table in tables], axis=-1)
    return first, values, [code for code, keep in zip(codes, kept, strict=True) if keep]


def _check_complete(joint: JointSeries) -> None:
    if (missing := ~np.isfinite(joint.values)).any():
        place, region, series = np.argwhere(missing.transpose(1, 0, 2))[0]
        gaps = np.r_[-1, np.flatnonzero(missing.any(axis=(0, 2))), joint.length]
        longest = int(np.diff(gaps).argmax())
        stretch = f"{joint.label(int(gaps[longest]) + 1)}:{joint.label(int(gaps[longest + 1]) - 1)}"
        where = f" in {joint.regions[region]}" * bool(joint.regional[series])
        cause = f"{joint.names[series]} has no value{where} for {joint.label(int(place))}, and a gap cannot be tested."
        raise InputError(cause, f"Fill it, or take the longest unbroken stretch with --sample {stretch}.")


def is_singular(table: Array) -> bool:
    """Whether a column is, to within rounding, a constant plus a combination of the others."""
    centred = table - table.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    if (lengths <= 1e-9 * np.linalg.norm(table, axis=0)).any():
        return True
    return bool(np.linalg.svd(centred / lengths, compute_uv=False)[-1] < 1e-6)


def _degeneracy(values: Array, names: Sequence[str]) -> str:
    """Why one region's series cannot be tested, if they cannot."""
    changes = np.diff(values, axis=0)
    for place, name in enumerate(names):
        if len(np.unique(values[:, place])) <= 3 or is_singular(changes[:, [place]]):
            return f"{name} is a constant, a dummy or a straight line"
        if is_singular(changes[:, : place + 1]):
            return f"{name} is an exact combination of {listing(names[:place])}"
        if is_singular(np.hstack([changes[1:, : place + 1], changes[:-1, : place + 1]])):
            return f"{name} is fixed by its own past, or is a lag or a difference of another series"
    return ""


def _without_degenerate_regions(joint: JointSeries) -> JointSeries:
    """Drop the regions that cannot be tested, such as London when each price is relative to London's."""
    faults = {code: _degeneracy(values, joint.names) for code, values in zip(joint.regions, joint.values, strict=True)}
    if all(faults.values()):
        raise InputError(f"{faults[joint.regions[0]]}, so there is nothing to test.", "Leave it out.", "--series")
    findings = [Finding(f"{code} is left out: there {fault}.") for code, fault in faults.items() if fault]
    kept = [not fault for fault in faults.values()]
    regions = [code for code, fault in faults.items() if not fault]
    return replace(joint, values=joint.values[kept], regions=regions, findings=[*joint.findings, *findings])
