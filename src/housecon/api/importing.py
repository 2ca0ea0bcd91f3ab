"""``housecon import``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from housecon import output, settings
from housecon.data.periods import PER_YEAR
from housecon.errors import InputError, listing, located
from housecon.eviews import writing
from housecon.eviews.model import translate


@dataclass(frozen=True, repr=False)
class ImportedModel:
    """A model file that was written from an EViews model's text.

    Attributes
    ----------
    path : Path
        The model file.
    variables, coefficients : tuple of str
        The variables that its equations determine, and the coefficients to estimate.
    untranslated : dict
        By line, each statement that has no translation, and why. The file is refused until they are dealt with.
    notes : tuple of str
        Interpretations that the user should check, which are also at the top of the file.

    Examples
    --------
    >>> import housecon, pathlib
    >>> _ = pathlib.Path("model.txt").write_text("y = 2 * x\\nz = @runif(0, 1)")
    >>> list(housecon.import_model("model.txt", "model.toml").untranslated)
    [2]
    """

    path: Path
    variables: tuple[str, ...]
    coefficients: tuple[str, ...]
    untranslated: dict[int, str]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        counts = f"{len(self.variables):,} equation(s), {len(self.coefficients):,} coefficient(s) to estimate"
        left = [f"Not translated, line {line}: {text}" for line, text in self.untranslated.items()]
        return "\n".join([f"Wrote {self.path}: {counts}.", *(f"Note: {note}" for note in self.notes), *left])


def import_model(
    file: str | Path,
    to: str | Path,
    *,
    frequency: Literal["annual", "quarterly", "monthly"] | None = None,
    start: str | None = None,
) -> ImportedModel:
    """Translate the text of an EViews model into a model file.

    A statement that has no translation is listed in the result and in the file, which `simulate` and `estimate`
    then refuse until it is dealt with.

    Parameters
    ----------
    file : str or Path
        The model's text, as EViews shows it in the model's Text view.
    to : str or Path
        The model file to write, ending in ``.toml``. A file that is there is replaced, unless it is ``file``.
    frequency : str, optional
        The workfile's frequency: ``"annual"``, ``"quarterly"`` or ``"monthly"``. By default, that of its dates.
    start : str, optional
        The workfile's first period, where ``@trend`` is zero. By default, the first period of the data.

    Returns
    -------
    ImportedModel

    Raises
    ------
    InputError
        If the file cannot be read or holds no equation. Nothing is then written.

    Examples
    --------
    >>> import housecon, pathlib
    >>> _ = pathlib.Path("model.txt").write_text("PRICE = C(1) + C(2) * Income")
    >>> imported = housecon.import_model("model.txt", "model.toml")
    >>> housecon.estimate(imported.path, housecon.example_data()).params.round(1)["c2"].item()
    2.0
    """
    file, to = Path(file), Path(to)
    if frequency is not None and frequency not in PER_YEAR:
        raise InputError(f"{frequency!r} is not a choice.", f"The choices are {listing(PER_YEAR)}.", "frequency")
    if to.suffix.lower() != ".toml" and not output.files.same_file(file, to):
        raise InputError("a model file's name ends in .toml.", "Name another file to write.", str(to))
    remedy = "In EViews, open the model, choose View/Source Text, and save that text."
    with located(file):
        text = settings.decode(settings.read_bytes(file, settings.MAX_SETTINGS_BYTES))
        if "\0" in text:
            raise InputError("this is not text. A workfile cannot be read.", remedy)
    translation = translate(text, frequency, start)
    if not translation.equations and not translation.untranslated:
        raise InputError("there is no equation in it.", remedy, str(file))
    output.write_file(to, writing.model_file(translation, file.name).encode(), [str(file)])
    return ImportedModel(
        to,
        tuple(equation.variable for equation in translation.equations),
        tuple(translation.coefficients),
        {entry.statement.line: f"{entry.statement.code}\n    {entry.fault}" for entry in translation.untranslated},
        tuple(writing.remarks(translation)),
    )
