"""``housecon export``."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeGuard

from housecon import output, reads
from housecon.api.estimate import Estimates, as_coefficients
from housecon.api.outputs import SCENARIO_WORKBOOK
from housecon.api.result import note_inputs
from housecon.api.simulate import Simulation
from housecon.coefficients.export import WRITERS
from housecon.coefficients.file import FILE_NAME, CoefficientFile
from housecon.errors import InputError, listing
from housecon.settings import MAX_STORED_BYTES, read_bytes


def export(run: str | Path | Estimates | Simulation, to: str | Path) -> Path:
    """Write coefficients as .csv, .xlsx or .tex, by the ending of ``to``; or a scenario's table as .xlsx.

    Parameters
    ----------
    run : Estimates, Simulation, str or Path
        A fitted model, a simulation, the folder of either, a coefficient file, or the name of a published model.
    to : str or Path
        The file to write. One that is there is replaced, unless the results were made from it.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> fit = housecon.estimate("price ~ income", frame)
    >>> housecon.export(fit, "price.xlsx").name
    'price.xlsx'
    """
    path = Path(to)
    if path.suffix.lower() not in WRITERS:
        raise InputError("this is not a format that can be exported.", f"The endings are {listing(WRITERS)}.", str(to))
    inputs: set[str] = set()
    with reads.watched(inputs.add):
        note_inputs(run)
        if isinstance(run, Simulation) or _holds_a_simulation(run):
            content, files = _scenario_table(run, path), []
        else:
            files = [as_coefficients(run)]
            content = WRITERS[path.suffix.lower()](files[0])
    write_export(path, content, files, inputs)
    return path


def _holds_a_simulation(run: object) -> TypeGuard[str | Path]:
    return isinstance(run, str | Path) and Path(run, "paths.csv").is_file() and not Path(run, FILE_NAME).exists()


def _scenario_table(run: str | Path | Simulation, to: Path) -> bytes:
    if to.suffix.lower() != ".xlsx":
        remedy = "End the name with .xlsx. Its folder already has the same numbers in paths.csv."
        raise InputError("a simulation is exported only as a workbook.", remedy, str(to))
    if isinstance(run, Simulation):
        return run._workbook()
    if not (saved := Path(run, SCENARIO_WORKBOOK)).is_file():
        remedy = "Simulate again, with a scenario that changes something."
        raise InputError("this simulation has no scenario table.", remedy, str(run))
    return read_bytes(saved, MAX_STORED_BYTES)


def write_export(path: Path, content: bytes, files: Sequence[CoefficientFile], inputs: set[str]) -> None:
    """Write the file, unless it is one of ``inputs`` or the coefficients were made from it."""
    # A coefficient file records checksums of its data, not paths, so the target is compared by checksum.
    with suppress(OSError):
        digest = output.digest(path.resolve().parent, path.resolve().name)
        if any(digest in file.provenance.inputs.values() for file in files):
            inputs = inputs | {str(path)}
    output.write_file(path, content, inputs)
