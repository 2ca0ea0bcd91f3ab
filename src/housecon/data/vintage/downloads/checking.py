"""Checking a download: its reader must open it, and find in it every series that the manifests take from it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from housecon.data import periods
from housecon.data.readers.reading import Reading
from housecon.data.readers.tables import read_book
from housecon.data.vintage.downloads.client import DownloadError
from housecon.data.vintage.folder import Folder
from housecon.data.vintage.manifest import Lookup, Manifest, SeriesEntry
from housecon.data.vintage.series import Assembler
from housecon.errors import InputError, located
from housecon.settings import decode, parse_json

_WEB_PAGE = re.compile(rb"[\xef\xbb\xbf\s]*<(!doctype|!--|\?xml|html|head|body|meta|title|script|div|h1|p)", re.I)
_OWN_STEPS = (
    *Reading.model_fields,
    *("sum", "by_region", "outturn"),
    *("frequency", "source_frequency", "convert", "hold", "interpolate", "financial_years"),
)
"""The keys of an entry that need no other file and no other series."""


def check(root: Path, file: str, manifests: Sequence[Manifest]) -> None:
    """Raise `DownloadError` unless ``file``, under ``root``, gives all that the manifests ask of it."""
    content, folder = (root / file).read_bytes(), Folder(root, cache(read_book))
    if _WEB_PAGE.match(content):
        raise DownloadError("the address gave a web page, not a data file")
    try:
        for manifest in manifests:
            if manifest.spec.boundaries.replace("\\", "/") == file:
                _check_outlines(content)
            for name, entry in manifest.entries.items():
                with located(f"series.{name}"):
                    for lookup in entry.sources():
                        if isinstance(lookup, Lookup) and file in lookup.file:
                            _check_lookup(lookup, folder)
                    for use in _uses_of_file(entry, file):
                        Assembler(replace(manifest, entries={name: use}), folder).series(name)
    except InputError as error:
        series = error.place.partition(",")[0]
        reason = f"it cannot be read{f' for {series}' * bool(series)}: {error.cause} {error.remedy}"
        raise DownloadError(reason.rstrip(".")) from None


def _check_outlines(content: bytes) -> None:
    outlines = parse_json(decode(content), "")
    if not (isinstance(outlines, dict) and any(outlines.get(key) for key in ("objects", "features", "geometry"))):
        raise DownloadError("it is neither GeoJSON nor TopoJSON")


def _check_lookup(lookup: Lookup, folder: Folder) -> None:
    if not folder.pairs(lookup):
        raise DownloadError("the lookup has no rows")


def _uses_of_file(entry: SeriesEntry, file: str) -> Iterator[SeriesEntry]:
    """The entry cut down to each of its uses of this file, so that the file can be judged without the others."""
    keys = {key: getattr(entry, key) for key in _OWN_STEPS if key in entry.model_fields_set} | {"helper": True}
    if entry.file == [file]:
        keys |= {"span": entry.span, "period": entry.period}
    elif entry.period and not entry.frequency and (taken := periods.parse_period(entry.period)):
        keys["frequency"] = taken[0]
    if file in entry.file:
        yield SeriesEntry.model_validate({**keys, "file": file})
    for use in (use for part in entry.parts for use in _uses_of_file(part, file)):
        yield SeriesEntry.model_validate({**keys, "parts": [use]})
