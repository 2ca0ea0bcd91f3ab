"""Where each of a manifest's files comes from: its ``url``, its entry in ``downloads.toml``, or a mirror."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Literal
from urllib.parse import quote, urlsplit

from pydantic import Field

from housecon.data.vintage.downloads.record import RECORD
from housecon.data.vintage.manifest import Manifest
from housecon.errors import InputError, located
from housecon.settings import Settings, Versioned, read_toml, validate

ADDRESSES = "downloads.toml"


class Address(Settings):
    url: str
    edition: Literal["ons", "govuk", "monthly"] | None = None
    """How to find the newest edition from ``url``, if the file's own address changes with each."""
    title: str = ""
    """Words that pick one of the files on the publisher's page."""
    member: str = ""
    """Words that pick one of the files in a zip."""
    sha256: str = Field(default="", pattern="^([0-9a-f]{64})?$")


class _AddressFile(Versioned):
    files: dict[str, Address] = Field(default_factory=dict)


@dataclass(frozen=True)
class WantedFile:
    """A file that a manifest names. One without an address has to be fetched by hand."""

    file: str
    page: str = ""
    address: Address | None = None


def read_addresses(path: Path) -> dict[str, Address]:
    if not path.is_file():
        return {}
    content, _ = read_toml(path)
    with located(path):
        addresses = {name.replace("\\", "/"): a for name, a in validate(_AddressFile, content).files.items()}
        for name, address in addresses.items():
            with located(name):
                _check_url(address.url)
                if (address.edition == "monthly") != ("{month}" in address.url):
                    raise InputError('edition = "monthly" and {month} in `url` go together.', "Give both or neither.")
                if address.title and address.edition not in ("ons", "govuk"):
                    raise InputError("`title` picks a file from a page.", 'Set `edition` to "ons" or "govuk".')
    return addresses


def plan(manifests: Sequence[Manifest], mirror: str | None = None) -> list[WantedFile]:
    """Each file once, with its page and its address. A manifest's own ``url`` overrides ``downloads.toml``."""
    listed, found = read_addresses(manifests[0].path.parent / ADDRESSES), _named(manifests)
    wanted = [replace(item, address=item.address or listed.get(item.file)) for item in found]
    if mirror is not None:
        with located("--mirror"):
            _check_url(mirror)
            if urlsplit(mirror).query or urlsplit(mirror).fragment:
                raise InputError("a file's path cannot be added to this address.", "Leave out all from ? or # on.")
        wanted = [replace(item, address=_mirrored(item, mirror)) for item in wanted]
    for item in wanted:
        if item.address and (not is_inside(item.file) or item.file.casefold().endswith(".toml")):
            cause = f"'{item.file}' is not a place for a download in the vintage."
            raise InputError(cause, "Give it a plain relative path.", str(manifests[0].path))
    return wanted


def _named(manifests: Sequence[Manifest]) -> list[WantedFile]:
    found: dict[str, WantedFile] = {}
    for manifest in manifests:
        for name, entry in manifest.entries.items():
            with located(f"{manifest.path}, series.{name}"):
                for source, file in ((table, file) for table in entry.sources() for file in table.file):
                    known = found.get(file, WantedFile(file))
                    if source.url:
                        _check_url(source.url)
                        if known.address and known.address.url != source.url:
                            raise InputError(f"{file} has two addresses.", "Keep one, or use two file names.")
                        known = replace(known, address=Address(url=source.url))
                    found[file] = replace(known, page=known.page or source.page)
        if outlines := manifest.spec.boundaries.replace("\\", "/"):
            found.setdefault(outlines, WantedFile(outlines))
    return list(found.values())


def _mirrored(item: WantedFile, mirror: str) -> Address:
    """The file's address on a mirror. It is served ready to read, so only the pinned checksum is kept."""
    return Address(url=f"{mirror.rstrip('/')}/{quote(item.file)}", sha256=item.address.sha256 if item.address else "")


def _check_url(url: str) -> None:
    try:
        address = urlsplit(url)
        usable = address.scheme in ("http", "https") and address.hostname and address.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"'{url}' is not a web address.", "Start it with https:// or http://.")


def is_inside(name: str) -> bool:
    """Whether a file of this name lies inside its vintage, on any system."""
    path = PureWindowsPath(name)
    return not (path.anchor or ".." in path.parts or path == PureWindowsPath(RECORD))
