"""The vintage manifest: which series there are, where each comes from, and what is done to it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from housecon import reads
from housecon.data.periods import Frequency
from housecon.data.readers.reading import Reading
from housecon.errors import InputError, listing, located
from housecon.settings import Label, Settings, Versioned, read_toml, validate

MAX_SERIES = 10_000
Labels = Annotated[list[Label], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Files = Annotated[Labels, AfterValidator(lambda names: [name.replace("\\", "/") for name in names])]
Combine = Literal["sum", "mean"]
Splice = Literal["ratio", "prefer", "change"]


class FileSource(Reading):
    """A file, how to read it, and where its publisher keeps it."""

    file: Files = Field(default_factory=list)
    page: str = ""
    url: str = ""


class Lookup(FileSource):
    """Columns of a file that lead from one area to another area, or to a word or number."""

    origin: str = Field("", alias="from")
    to: Labels = Field(default_factory=list)


class Map(Lookup):
    """A mapping from the series' areas to new ones. Its ``geography`` is that of the new areas."""

    regions: dict[str, Labels] = Field(default_factory=dict)
    """In place of a file: the parts of each new region."""


class SeriesEntry(FileSource):
    """One series: its source, then its steps in the order in which they are taken."""

    sum: dict[str, Labels] = Field(default_factory=dict)
    by_region: dict[str, Label] = Field(default_factory=dict)
    formula: str = ""
    lookup: Lookup | None = None
    otherwise: str | float | None = None
    parts: list["SeriesEntry"] = Field(default_factory=list)
    splice: Splice | None = None
    overlap: Label = ""
    optional: bool = False

    outturn: bool = False
    span: Label = ""
    frequency: Frequency | None = None
    source_frequency: Frequency | None = None
    convert: Literal["mean", "sum", "last"] | None = None
    hold: bool = False
    interpolate: bool = False
    financial_years: Literal["start", "end", "calendar"] | None = None

    successors: Lookup | None = None
    map: Map | None = None
    totals: Labels = Field(default_factory=list)
    combine: Combine | None = None
    weights: str = ""
    partial: bool = False
    regions: Labels = Field(default_factory=list)

    rebase: Label = ""
    scale: float | None = None
    period: Label = ""
    proxy: str = ""
    forecast: str = ""
    helper: bool = False

    def sources(self) -> Iterator[FileSource]:
        """Every table under this entry that names a file."""
        yield from (table for table in (self, self.lookup, self.successors, self.map) if table and table.file)
        for part in self.parts:
            yield from part.sources()


class ExuberanceSpec(Settings):
    """An expression that `run` tests for bubbles. The default lag is that of Yusupova et al."""

    series: str
    title: str = ""
    lag: int = Field(1, ge=0)


class Spec(Versioned):
    name: Label = ""
    frequency: Frequency | None = None
    regions: Labels = Field(default_factory=list)
    synthetic: bool = False
    skip_absent: bool = False
    series: dict[str, dict[str, Any]] = Field(default_factory=dict)
    panels: Files = Field(default_factory=list)
    """Further manifests, beside this one, that belong to the same vintage."""
    exuberance: dict[Annotated[str, Field(pattern=r"^\w[\w-]*$")], ExuberanceSpec] = Field(default_factory=dict)
    """The tests for bubbles, by the name of the folder that each is written to."""
    boundaries: str = ""
    survey: dict[str, Any] | None = None


@dataclass(frozen=True)
class Manifest:
    path: Path
    content: bytes
    spec: Spec
    entries: Mapping[str, SeriesEntry]
    synthetic: bool
    skip_absent: bool

    @property
    def name(self) -> str:
        return self.spec.name or self.path.stem


_NEEDS = {
    **dict.fromkeys((*Reading.model_fields, "sum", "by_region", "outturn", "url"), ("file",)),
    **dict.fromkeys(("hold", "interpolate"), ("convert",)),
    **dict.fromkeys(("combine", "weights", "partial"), ("successors", "map", "totals")),
    "otherwise": ("lookup",),
    "splice": ("parts",),
    "overlap": ("splice",),
}
"""For each key that does nothing alone, the keys of which it needs at least one."""


def read_manifests(path: Path, within: tuple[Manifest, ...] = ()) -> list[Manifest]:
    """A manifest, or the one in a folder, and after it all those that it lists."""
    path = _in_folder(path) if reads.note_existence(path).is_dir() else path
    content, raw = read_toml(path)
    with located(path):
        if any(path.resolve() == outer.path.resolve() for outer in within):
            raise InputError("the manifest includes itself.", "Remove it from `panels`.")
        spec = validate(Spec, content)
        if not (spec.series or spec.panels or spec.survey is not None):
            raise InputError("the manifest names no series.", "Add a [series.NAME] table with its `file`.")
        entries: dict[str, SeriesEntry] = {}
        for pattern, table in spec.series.items():
            with located(f"series.{pattern}"):
                copies = _expand(pattern, table)
            for name, keys in copies:
                entry = validate(SeriesEntry, keys, f"series.{name}")
                with located(f"series.{name}"):
                    if entry.optional:
                        raise InputError("`optional` is for one of the `parts` of a splice.", "Remove it.")
                    _check(entry)
                    if entries.setdefault(name, entry) is not entry:
                        raise InputError("two series have this name.", "Put every key of `each` in the name.")
        shown = [entry for entry in entries.values() if not entry.helper]
        if shown and all(entry.forecast for entry in shown):
            raise InputError("every series is a forecast.", "Put them in the manifest of the data that they carry on.")
    specs = [spec, *(outer.spec for outer in within)]
    manifest = Manifest(path, raw, spec, entries, any(s.synthetic for s in specs), any(s.skip_absent for s in specs))
    return [manifest, *(m for other in spec.panels for m in read_manifests(path.parent / other, (*within, manifest)))]


def implied_by_survey(folder: Path) -> list[Manifest]:
    """The manifest of a folder that has none and holds a survey's waves. For any other folder, nothing."""
    if reads.listed(folder, "*.toml") or not any("indresp" in p.name.lower() for p in reads.listed(folder, "**/*")):
        return []
    folder = folder.resolve()
    spec = validate(Spec, {"name": folder.name, "survey": {"folder": folder.name}})
    return [Manifest(folder, b"", spec, {}, synthetic=False, skip_absent=False)]


def _in_folder(folder: Path) -> Path:
    found = [path for path in reads.listed(folder, "*.toml") if path.name != "downloads.toml"]
    if folder / "vintage.toml" in found:
        return folder / "vintage.toml"
    if len(found) == 1:
        return found[0]
    remedy = f"Name one of its manifests: {listing(p.name for p in found)}." if found else "Name a file in it."
    raise InputError("the folder has no vintage.toml.", remedy, str(folder))


def _expand(pattern: str, table: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """The entries that one table stands for: one for each combination of the values in ``each``."""
    keys = dict(table)
    each = keys.pop("each", {})
    if not isinstance(each, dict) or not all(isinstance(v, list | dict) and v for v in each.values()):
        raise InputError("`each` needs a list or table for each key.", 'Write each = { to = ["NE", "NW"] }.')
    if math.prod(map(len, each.values())) > MAX_SERIES:
        raise InputError(f"`each` makes more than the limit of {MAX_SERIES:,} series.", "Shorten its lists.")
    options = [list(v.items()) if isinstance(v, dict) else [(word, word) for word in v] for v in each.values()]
    return [
        (
            _fill(pattern, {key: str(word) for key, (word, _) in zip(each, choice, strict=True)}),
            _fill(keys, {key: value for key, (_, value) in zip(each, choice, strict=True)}),
        )
        for choice in itertools.product(*options)
    ]


def _fill(item: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(item, dict):
        return {key: _fill(part, values) for key, part in item.items()}
    if isinstance(item, list):
        return [_fill(part, values) for part in item]
    if isinstance(item, str):
        for key, value in values.items():
            if item == f"{{{key}}}":
                return value
            item = item.replace(f"{{{key}}}", str(value))
    return item


def _check(entry: SeriesEntry) -> None:
    given = [key for key in ("file", "formula", "lookup", "parts") if getattr(entry, key)]
    if len(given) != 1:
        cause = f"it has {listing(given)}, which exclude each other." if given else "it names no `file`."
        raise InputError(cause, "Give one of `file`, `formula`, `lookup` and `parts`.")
    for key, needs in _NEEDS.items():
        if key in entry.model_fields_set and not any(getattr(entry, other) for other in needs):
            raise InputError(f"`{key}` does nothing without {' or '.join(needs)}.", "Add that, or remove the key.")
    if entry.overlap and entry.splice != "ratio":
        raise InputError("`overlap` is for a splice by ratio.", 'Set splice = "ratio", or remove it.')
    if any(part.optional for part in entry.parts) and (not entry.splice or entry.parts[0].optional):
        raise InputError("only the later parts of a splice can be `optional`.", "Remove it, or set `splice`.")
    if any(part.forecast for part in entry.parts) and not entry.forecast:
        raise InputError("a part is a forecast, so the whole is too.", "Move `forecast` from the part to the series.")
    if entry.weights and entry.combine == "sum":
        raise InputError("a sum has no weights.", 'Set combine = "mean", or remove `weights`.')
    if entry.by_region and (entry.series or entry.sum):
        raise InputError("`by_region` already names the series.", "Remove `series` and `sum`.")
    if entry.url and len(entry.file) > 1:
        raise InputError("one `url` cannot give several files.", "Make each file one of the `parts`.")
    for key in ("lookup", "successors", "map"):
        table = getattr(entry, key)
        if table and key == "map" and table.regions and not (table.file or table.origin or table.to):
            continue
        if table and not (len(table.file) == 1 and table.origin and table.to and not getattr(table, "regions", 0)):
            example = '{ file = "lookup.csv", from = "LAD18CD", to = "RGN18CD" }'
            raise InputError(f"`{key}` needs one file and its two columns.", f"Write {key} = {example}.")
        if table and key != "successors" and len(table.to) > 1:
            raise InputError(f"`{key}` leads to one column.", "Name just one in `to`.")
    for number, part in enumerate(entry.parts, 1):
        with located(f"part {number}"):
            _check(part)
