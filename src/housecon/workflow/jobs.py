"""The pieces of ``housecon run``. Each can go to another process, writes its own folder, and fails alone."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from pathlib import Path

from housecon.api.estimate import Estimates
from housecon.api.exuberance import Exuberance
from housecon.api.result import Result
from housecon.api.simulate import Simulation
from housecon.coefficients.export import to_xlsx
from housecon.data import periods
from housecon.errors import HouseconError, MissingSeriesError
from housecon.report.estimates import reversed_signs
from housecon.report.front import Outcome
from housecon.workflow import fitness
from housecon.workflow.forecast import Forecast


@dataclass(frozen=True)
class Job:
    plan: Outcome
    call: Callable[[], Result]
    root: Path
    effort: float = 1
    """Roughly the seconds that it takes. The longest jobs are started first, so that the workers finish together."""


def do(job: Job) -> tuple[Outcome, float]:
    """Do a job, and return its outcome and CPU seconds. Only a machine's failure, such as a full disk, is raised."""
    start, folder = time.process_time(), job.root / job.plan.folder
    try:
        result = job.call()
        result._write(folder)
        fields = _summary(result, folder)
    except MissingSeriesError as error:
        fields = {"status": "skipped", "detail": error.cause, "lacks": error.series}
    except HouseconError as error:
        # The path of the run's temporary folder must not appear in its record.
        detail = " ".join(str(error).replace(f"{job.root}/", "").split())
        fields = {"status": "failed", "detail": detail, "exit_status": error.exit_status}
    except (OSError, BrokenExecutor):
        raise
    except Exception as error:
        detail = f"A fault in housecon itself ({type(error).__name__}: {error}). Please report it."
        fields = {"status": "failed", "detail": detail, "exit_status": 1}
    return job.plan.model_copy(update=fields), time.process_time() - start


def _summary(result: Result, folder: Path) -> dict[str, object]:
    page = result._page
    fields: dict[str, object] = {"findings": [f for f in page.ordered_findings() if f.level != "note"]}
    fields |= {"data_end": _data_end(result), "proxies": page.proxies}
    if geography := _geography(result):  # An exuberance test's geography is set when it is planned.
        fields["geography"] = geography
    if isinstance(result, Estimates):
        (folder / "coefficients.xlsx").write_bytes(to_xlsx(result._file))
        fields |= {
            "detail": result._file.sample,
            "unexpected_signs": reversed_signs(result._file),
            "rejections": result.faults,
            "fitness": fitness.of_model(result),
        }
    elif isinstance(result, Simulation):
        tables = [file.resolved.spec.labels for file in result._outcome.system.files.values()]
        fields["labels"] = {name: table[name] for name in page.proxies for table in tables if name in table}
    elif isinstance(result, Forecast):
        fields |= {"fitness": fitness.of_forecast(result), "stale": result._tables.stale}
    return fields


def _geography(result: Result) -> str | None:
    if isinstance(result, Simulation):
        return result._outcome.system.grid.geography
    if isinstance(result, Forecast):
        return result._tables.file.geography
    return result._file.geography if isinstance(result, Estimates) else None


def _data_end(result: Result) -> str:
    """The last period that was tested or fitted, or the one before the first that was solved."""
    labels: Iterable[object] = ()
    if isinstance(result, Estimates):
        labels = result._file.sample.split(":")[1:]
    elif isinstance(result, Exuberance):
        labels = result.sequences["period"].unique()
    elif isinstance(result, Forecast):
        labels = result.forecasts["origin"].unique()
    elif isinstance(result, Simulation):
        labels = result.paths["period"].unique()
    parsed = (periods.parse_period(str(label)) for label in labels)
    found = [period for period in parsed if period and period[0] in periods.PER_YEAR]
    if not found:
        return ""
    frequency, number = min(found) if isinstance(result, Simulation) else max(found)
    return periods.label(number - isinstance(result, Simulation), frequency)
