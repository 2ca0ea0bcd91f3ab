"""Exuberance episodes that appeared, vanished or moved between two runs."""

from pathlib import Path

import pandas as pd

from housecon import output
from housecon.data.periods import parse_period
from housecon.errors import listing
from housecon.findings import Finding

EPISODES = "episodes.csv"
_COLUMNS = ["series", "change", "old", "new"]


def compare_tests(old: Path, new: Path) -> tuple[pd.DataFrame, list[Finding]]:
    """The changed episodes of the series that both runs tested, and any change of settings that may explain them."""
    table = episode_changes(*(output.read_own_csv(run / EPISODES, ("series", "start", "end")) for run in (old, new)))
    before, after = (output.read_own_csv(run / "statistics.csv", ("series",)) for run in (old, new))
    alone = sorted({*before["series"]} ^ {*after["series"]})
    findings = [Finding(f"Tested for exuberance in only one of the runs: {listing(alone, 6)}.")] if alone else []
    both = before.merge(after, on="series")
    # The default window grows with the sample, so a change in it is only a note.
    for key, words in (("lag", "lag"), ("min_window", "shortest window")):
        for was, now in both.reindex(columns=[f"{key}_x", f"{key}_y"]).dropna().drop_duplicates().to_numpy():
            if was != now:
                text = f"The exuberance test's {words} was {was:g} and is now {now:g}, which can itself move episodes."
                findings.append(Finding(text, "warning" if key == "lag" else "note"))
                break
    return table[~table["series"].isin(alone)], findings


def episode_changes(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """List the episodes that appeared, vanished or moved. Those that overlap, even through others, count as one."""
    rows = []
    for series in dict.fromkeys([*new["series"], *old["series"]]):
        spells = sorted(
            (parse_period(start) or ("", 0), parse_period(end) or ("", 0), side, f"{start} to {end}")
            for side, table in enumerate((old, new))
            for start, end in table.loc[table["series"] == series, ["start", "end"]].to_numpy()
        )
        groups: list[tuple[list[str], list[str]]] = []
        reach = ("", 0)
        for start, end, side, dates in spells:
            if start > reach:
                groups.append(([], []))
            groups[-1][side].append(dates)
            reach = max(reach, end)
        for before, after in groups:
            if before != after:
                change = "moved" if before and after else "vanished" if before else "appeared"
                rows.append((series, change, "; ".join(before), "; ".join(after)))
    return pd.DataFrame(rows, columns=_COLUMNS)
