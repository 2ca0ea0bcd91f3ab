"""The files that each command is sure to write, so that it can refuse a clash before it does any work.

A file that is written only sometimes need not be listed. A clash with it is still refused, but after the work.
"""

from contextlib import AbstractContextManager
from pathlib import Path

from housecon import output

REPORT, RUN_RECORD, SCENARIO_WORKBOOK = "report.html", "run.json", "scenario.xlsx"

_BESIDE_THE_REPORT = {
    "cointegration": ["tests.csv", "model.toml"],
    "compare": ["changes.csv"],
    "data show": ["panel.csv", "coverage.csv", "steps.csv"],
    "demo": [
        RUN_RECORD,
        "data/vintage.toml",
        f"earlier/{RUN_RECORD}",
        f"earlier/{REPORT}",
        "earlier/data/vintage.toml",
    ],
    "dynamics": ["adjustment.csv", "long_run.csv", "step_responses.csv"],
    "estimate": ["coefficients.json", "inputs.json", "coefficients.csv", "diagnostics.csv", "residuals.csv"],
    "exuberance": [
        "statistics.csv",
        "sequences.csv",
        "episodes.csv",
        "sensitivity.csv",
        "robust.csv",
        "robust_sequences.csv",
    ],
    "forecast": ["forecasts.csv", "accuracy.csv", "pooled_accuracy.csv"],
    "predict": [],
    "run": [RUN_RECORD],
    "simulate": ["paths.csv"],
}


def always_written(command: str) -> list[str]:
    return [REPORT, *_BESIDE_THE_REPORT[command]]


def staged(out: str | Path, command: str) -> AbstractContextManager[output.Stage]:
    return output.staged(Path(out), command, always_written(command))
