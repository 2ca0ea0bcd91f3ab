"""Gathering a manifest's files into a new, dated vintage."""

import hashlib
import itertools
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from urllib.parse import urlsplit

from housecon import output
from housecon.data.vintage.downloads import record
from housecon.data.vintage.downloads.addresses import Address, WantedFile, is_inside
from housecon.data.vintage.downloads.checking import check
from housecon.data.vintage.downloads.client import Client, DownloadError, Reply
from housecon.data.vintage.downloads.earlier import Copy, LocalCopies
from housecon.data.vintage.downloads.editions import newest
from housecon.data.vintage.downloads.record import Item
from housecon.data.vintage.manifest import Manifest
from housecon.errors import InputError, listing
from housecon.progress import with_progress


def planned(wanted: WantedFile) -> Item:
    if not wanted.address:
        return Item(wanted.file, record.BY_HAND, wanted.page)
    return Item(wanted.file, record.PLANNED, wanted.page, _without_password(wanted.address.url))


def gather(
    manifests: Sequence[Manifest],
    wanted: Sequence[WantedFile],
    parent: Path,
    client: Client,
    *,
    by_hand: Sequence[Path] = (),
    earlier: Sequence[Path] = (),
) -> tuple[Path, list[Item]]:
    """A folder under ``parent``, named for today, with the manifests, the files and their record.

    A file with no address is copied from the first folder of ``by_hand`` that has it. The vintages in ``earlier``
    supply the files that have not changed, and the last good copy of any whose download fails.
    """
    copies, today = _manifest_copies(manifests), date.today().isoformat()
    with output.workspace(parent) as staging:
        gatherer = _Gatherer(manifests, staging, client, LocalCopies(by_hand), LocalCopies(earlier))
        done = [gatherer.get(item) for item in with_progress(wanted, "Downloading")]
        failures = [f"{item.url} ({item.reason})" for item in done if item.status == record.FAILED]
        if failures and not any(item.status in (record.FETCHED, record.UNCHANGED, record.OLD_COPY) for item in done):
            raise InputError(
                f"nothing could be downloaded, so no vintage was made: {listing(failures, 3)}.",
                "Check the network and the addresses, or fetch the files by hand.",
                str(manifests[0].path),
            )
        for item in done:
            if is_inside(item.file):  # so that a file fetched by hand has its folder ready
                (staging / item.file).parent.mkdir(parents=True, exist_ok=True)
        output.write_files(staging, {**copies, record.RECORD: output.csv_bytes(record.table(done))})
        # The number follows the day's highest, so that the new vintage is the newest even if one has been deleted.
        numbers = (path.name.removeprefix(f"{today}-") for path in parent.glob(f"{today}-*"))
        last = max((int(number) for number in numbers if number.isdecimal()), default=0)
        names = (today if number == 1 else f"{today}-{number}" for number in itertools.count(last + 1))
        folder = next(parent / name for name in names if not os.path.lexists(parent / name))
        staging.rename(folder)
    return folder, done


def _manifest_copies(manifests: Sequence[Manifest]) -> dict[str, bytes]:
    """Each manifest's bytes by its name in the vintage. The first becomes vintage.toml, which a folder is read by."""
    root = manifests[0].path.parent
    copies = {Path(os.path.relpath(manifest.path, root)).as_posix(): manifest.content for manifest in manifests}
    if outside := [name for name in list(copies)[1:] if Path(name).name != name or name == "vintage.toml"]:
        remedy = "Put it beside the manifest that lists it, under a name other than vintage.toml."
        raise InputError(f"the panel {outside[0]} cannot be copied to a vintage.", remedy, str(manifests[0].path))
    first = copies.pop(next(iter(copies)))
    return {"vintage.toml": first, **copies}


@dataclass(frozen=True)
class _Gatherer:
    manifests: Sequence[Manifest]
    folder: Path
    client: Client
    by_hand: LocalCopies
    earlier: LocalCopies

    def get(self, wanted: WantedFile) -> Item:
        item = planned(wanted)
        if not wanted.address:
            copy = next(self.by_hand.copies(item.file), None) if is_inside(item.file) else None
            return self._reuse(copy, item, record.COPIED) if copy else item
        try:
            return self._download(item, wanted.address)
        except DownloadError as error:
            item = replace(item, status=record.FAILED, reason=str(error))
        for copy in self.earlier.copies(item.file):
            if not copy.altered:
                with suppress(DownloadError):
                    self._accept(item.file, copy.content, wanted.address)
                    return self._reuse(copy, item, record.OLD_COPY)
        return item

    def _download(self, item: Item, address: Address) -> Item:
        origin = record.PINNED if address.sha256 else record.MIRROR if self.client.mirror else record.PUBLISHER
        copies = self.earlier.copies(item.file)
        held = next((c for c in copies if (c.item.sha256 == address.sha256 if address.sha256 else not c.altered)), None)
        if held and address.sha256:
            return replace(self._reuse(held, item, record.UNCHANGED), url=item.url, origin=origin)

        def ask(url: str) -> Reply:
            # Another member may be wanted from a zip that has not changed, so the member is part of the address.
            if held and held.item.url == _recorded(url, address):
                return self.client.get(url, held.item.etag, held.item.last_modified)
            return self.client.get(url)

        reply = newest(address, self.client, ask)
        if reply.content is None:
            assert held, "only a request about a copy can be answered without content"
            return self._reuse(held, item, record.UNCHANGED)
        digest = self._accept(item.file, reply.content, address)
        if held and held.item.sha256 == digest:
            item = replace(item, status=record.UNCHANGED, time=held.item.time)
        else:
            item = replace(item, status=record.FETCHED, time=datetime.now(UTC).isoformat(timespec="seconds"))
        item = replace(item, url=_recorded(reply.url, address), sha256=digest, size=len(reply.content), origin=origin)
        return replace(item, etag=reply.etag, last_modified=reply.last_modified)

    def _accept(self, file: str, content: bytes, address: Address) -> str:
        """Put the file in the vintage if it passes every check, and return its checksum."""
        digest = hashlib.sha256(content).hexdigest()
        if address.sha256 not in ("", digest):
            raise DownloadError(f"its SHA-256 is {digest}, which is not the one that downloads.toml pins")
        output.write_files(self.folder, {file: content})
        try:
            check(self.folder, file, self.manifests)
        except DownloadError:
            (self.folder / file).unlink()
            raise
        return digest

    def _reuse(self, copy: Copy, item: Item, status: str) -> Item:
        """Copy a file and its row. A link would be cheaper, but an edit to one vintage would then change both."""
        output.write_files(self.folder, {item.file: copy.content})
        url = item.url and (copy.item.url or item.url)
        return replace(copy.item, status=status, page=item.page, url=url, reason=item.reason)


def _recorded(url: str, address: Address) -> str:
    return _without_password(url) + f"#{address.member}" * bool(address.member)


def _without_password(url: str) -> str:
    address = urlsplit(url)
    return address._replace(netloc=address.netloc.rpartition("@")[2]).geturl() if address.username else url
