"""Loading DATA: a manifest or its folder, one publisher's file, a plain table or a DataFrame."""

import gc
import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from housecon import reads
from housecon.data import readers
from housecon.data.dataset import BubbleTest, Panel, Vintage
from housecon.data.frames import read_frame
from housecon.data.readers.plain import read_rows
from housecon.data.readers.reading import Reading
from housecon.data.readers.tables import Book, read_book
from housecon.data.vintage.downloads.record import provenance
from housecon.data.vintage.manifest import Manifest, implied_by_survey, read_manifests
from housecon.data.vintage.past import CachingAssembler, SourceCache
from housecon.data.vintage.series import Assembler
from housecon.errors import InputError, listing, located
from housecon.findings import Finding
from housecon.language.model import Model
from housecon.language.panel_choice import lacking, panel_for
from housecon.progress import step

Data: TypeAlias = "str | Path | pd.DataFrame | pd.Series | Vintage"
PanelsOf: TypeAlias = Callable[[Assembler], list[Panel]]


@contextmanager
def _gc_paused() -> Iterator[None]:
    """Pause the garbage collector, which would spend a twelfth of a load scanning cells that have no cycles."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def load_vintage(
    data: Data, files: str | Path | None = None, *, rows: bool = False, models: Sequence[Model] = ()
) -> Vintage:
    """Read ``data``. With ``rows``, a plain table is survey records, in which periods and regions repeat.

    Given ``models``, only the manifests on which they will run are read, provided that each finds all its series.
    """
    if isinstance(data, Vintage):
        return data
    if isinstance(data, pd.DataFrame | pd.Series):
        return Vintage((panel := read_frame(data, rows=rows)).name, (panel,))
    path = reads.note_existence(Path(data))
    if path.is_dir() or path.suffix.lower() == ".toml":
        manifests, read_once = implied_by_survey(path) or read_manifests(path), cache(read_book)
        folder = Path(files) if files else None
        assemblers = [CachingAssembler(SourceCache(m), folder or m.path.parent, read_once) for m in manifests]
        panels_of = cache(_panels)
        with step("Reading the data"), _gc_paused():
            sufficient = {_first_sufficient(model, assemblers, panels_of) for model in models}
            needed = [a for a in assemblers if a in sufficient] if sufficient and None not in sufficient else assemblers
            return _from_manifests(manifests[0], needed, panels_of)
    if files and not path.exists():
        path = Path(files) / path
    with step("Reading the data"):
        book = read_book(path)
        with located(path):
            return _from_book(path.name, book, rows)


def _from_book(name: str, book: Book, rows: bool) -> Vintage:
    found = read_rows(book) if rows else readers.read(book, Reading(), every=True)
    counts = Counter(variable.name for variable in found)
    found = [replace(v, name=f"{v.name}_{v.frequency}") if counts[v.name] > 1 else v for v in found]
    variables = {variable.name: variable for variable in found}
    assert len(variables) == len(found), "a reader gave two series one name"
    panel = Panel(name, variables, {name: book.sha256}, _marked_synthetic(book))
    columns = [] if rows else readers.as_records(book)
    return Vintage(name, (panel,), records=(replace(panel, variables={v.name: v for v in columns}),) * bool(columns))


def _marked_synthetic(book: Book) -> bool:
    """Whether this is one table with the column that housecon adds to results from synthetic data."""
    if len(book.loaders) != 1 or (sheet := book.sheets[0]).height < 2:
        return False
    return ("data_origin", "synthetic") in zip(sheet.texts(0), sheet.texts(1), strict=False)


def _first_sufficient(model: Model, assemblers: Sequence[Assembler], panels_of: PanelsOf) -> Assembler | None:
    """The first manifest with a panel that has all the model's series. Any that does not name them all is not read."""
    wanted = {name.casefold() for name in model.needs() if name not in model.spec.generated}
    for assembler in assemblers:
        manifest = assembler.manifest
        if manifest.spec.survey is not None or wanted <= set(map(str.casefold, manifest.entries)):
            panels = tuple(panels_of(assembler))
            if panels and not lacking(model, panel_for(model, Vintage(manifest.name, panels))):
                return assembler
    return None


def _from_manifests(top: Manifest, assemblers: Sequence[Assembler], panels_of: PanelsOf) -> Vintage:
    panels = tuple(panel for assembler in assemblers for panel in panels_of(assembler))
    if not panels:
        absent = (error for assembler in assemblers for error in assembler.absent.values())
        with located(top.path):
            raise next(absent, InputError("every series is a `helper`.", "Remove that key from those you want."))
    findings = [
        Finding(
            f"{assembler.manifest.name} is without {listing(assembler.absent, 8)}, for want of"
            f" {listing(dict.fromkeys(error.file for error in assembler.absent.values()), 4)}"
            f" in {assembler.folder.path}."
        )
        for assembler in assemblers
        if assembler.absent
    ]
    return Vintage(top.name, panels, tuple(findings))


def _panels(assembler: Assembler) -> list[Panel]:
    manifest, files = assembler.manifest, assembler.folder.path
    with located(manifest.path):
        variables, apart = assembler.all()
        forecasts = {name: variable for name, variable in apart.items() if not manifest.entries[name].helper}
        helpers = {name: variable for name, variable in apart.items() if not variable.forecast}
        tests = {name: BubbleTest(t.series, t.title or t.series, t.lag) for name, t in manifest.spec.exuberance.items()}
        own = {manifest.path.name: hashlib.sha256(manifest.content).hexdigest()} if manifest.content else {}
        inputs = {**own, **assembler.folder.inputs}
        findings = provenance(files, assembler.folder.inputs)
        panel = Panel(manifest.name, variables, inputs, manifest.synthetic, findings, helpers=helpers)
        panel = replace(panel, forecasts=forecasts, bubble_tests=tests)
        if manifest.spec.boundaries:
            panel = replace(panel, boundaries=files / manifest.spec.boundaries.replace("\\", "/"))
        panels = [panel] if variables else []
        if manifest.spec.survey is not None:
            from housecon.data.survey import load_survey

            with located("survey"):
                survey = load_survey(manifest.spec.survey, files, panel)
            panels.append(replace(survey, inputs={**inputs, **survey.inputs}))
    return panels
