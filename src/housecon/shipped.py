"""Where the shipped models, scenarios and manifests are: inside the wheel, or at the top of a checkout."""

from pathlib import Path
from typing import Literal

from housecon import reads
from housecon.errors import InputError, did_you_mean

TABLE = ".published.csv"
"""The file suffix of a table of a paper's published coefficients."""
PUBLISHED = ".published.json"
"""The file suffix of a paper's coefficient file. If that file is absent, the name refers to the `TABLE` file."""


def folder(name: Literal["estimation", "data_raw"]) -> Path:
    package = Path(__file__).parent
    installed = package / "_shipped" / name
    return installed if installed.is_dir() else package.parents[1] / name


def _roots() -> tuple[Path, Path]:
    """A project's own ``estimation/``, in the working folder, adds to the shipped one and overrides it."""
    return Path("estimation"), folder("estimation")


def _endings(suffix: str) -> tuple[str, ...]:
    return (PUBLISHED, TABLE) if suffix == PUBLISHED else (suffix,)


def names(suffix: str = ".toml") -> dict[str, Path]:
    """The files under ``estimation/`` with this ending, by name, such as ``yusupova2017/prices``."""
    found: dict[str, Path] = {}
    for root in _roots():
        for ending in _endings(suffix):
            for path in reads.listed(root, f"**/*{ending}"):
                found.setdefault(path.relative_to(root).as_posix().removesuffix(ending), path)
    return dict(sorted(found.items()))


def model_name(reference: str | Path) -> str:
    """The name or path of a model, found by removing the suffix from that of its published coefficients."""
    return Path(reference).as_posix().removesuffix(PUBLISHED).removesuffix(TABLE)


def existing(path: Path) -> Path | None:
    """The path if it exists; else the table that stands in for a published coefficient file; else None."""
    if reads.note_existence(path).exists():
        return path
    table = Path(model_name(path) + TABLE)
    return table if path.name.endswith(PUBLISHED) and reads.note_existence(table).is_file() else None


def _named(name: str, suffix: str) -> Path | None:
    if Path(name).anchor or ".." in Path(name).parts:
        return None
    paths = (root / (name + ending) for root in _roots() for ending in _endings(suffix))
    return next((path for path in paths if reads.note_existence(path).is_file()), None)


def unpublished(reference: str | Path) -> Path | None:
    """The model file of this name, provided that the name is not a path and the model has no published coefficients."""
    name = Path(reference).as_posix()
    return None if reads.note_existence(Path(reference)).exists() or _named(name, PUBLISHED) else _named(name, ".toml")


def find(reference: str | Path, suffix: str = ".toml") -> Path:
    """The user's own file if ``reference`` is a path to one, else the project's or shipped file of that name."""
    if (own := existing(Path(reference))) and own.is_file():
        return own
    if suffix == PUBLISHED and Path(reference).name.endswith(TABLE):
        suffix = TABLE
    name = Path(reference).as_posix().removesuffix(suffix)
    if path := _named(name, suffix):
        return path
    raise InputError(
        "there is no such file, and nothing of that name is shipped.",
        f"{did_you_mean(name, names(suffix))}Check the path, or see `housecon models` for the names.",
        str(reference),
    )
