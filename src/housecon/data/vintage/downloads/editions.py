"""From an address to the newest edition of its file: the publishers' look-ups, and the member of a zip."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any
from urllib.parse import urljoin

import pandas as pd

from housecon.data.vintage.downloads.addresses import Address
from housecon.data.vintage.downloads.client import Client, DownloadError, Reply, check_size
from housecon.data.vintage.downloads.paging import all_pages
from housecon.errors import listing

MONTHS_BACK = 12


def newest(address: Address, client: Client, ask: Callable[[str], Reply]) -> Reply:
    """Download the newest edition at an address. ``ask`` requests the file, and may answer that it is unchanged."""
    url = address.url.replace("{year}", str(date.today().year))
    if address.edition == "monthly":
        reply = _latest_month(url, ask)
    elif address.edition:
        with _expected_form(url):
            url = (_ons_file if address.edition == "ons" else _govuk_attachment)(url, address.title, client)
        reply = ask(url)
    else:
        reply = ask(url)
    if reply.content is None:
        return reply
    if address.member:
        return replace(reply, content=_member(reply.content, address.member))
    whole = all_pages(reply.url, reply.content, client)
    # The first page's version says nothing of the later ones, so a file made of pages is always asked for again.
    return reply if whole is None else Reply(reply.url, whole)


@contextmanager
def _expected_form(url: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError):
        raise DownloadError(f"the page {url} does not list its files in the expected form") from None


def _json(url: str, client: Client) -> Any:
    return json.loads(client.get(url).content or b"")


def _ons_file(page: str, title: str, client: Client) -> str:
    """A dataset's page lists its editions, newest first, and an edition's page lists its files."""
    edition = _json(f"{page.rstrip('/')}/data", client)["datasets"][0]["uri"]
    names = [download["file"] for download in _json(urljoin(page, f"{edition}/data"), client)["downloads"]]
    return urljoin(page, f"/file?uri={edition}/{names[_pick(names, title) if title else 0]}")


def _govuk_attachment(page: str, title: str, client: Client) -> str:
    attachments = _json(page, client)["details"]["attachments"]
    return str(urljoin(page, attachments[_pick([item["title"] for item in attachments], title)]["url"]))


def _latest_month(pattern: str, ask: Callable[[str], Reply]) -> Reply:
    """Try earlier months until one is found. Any other error stops the search, so no old month passes as newest."""
    for back in range(1, MONTHS_BACK + 1):
        try:
            return ask(pattern.replace("{month}", str(pd.Period(date.today(), "M") - back)))
        except DownloadError as error:
            if error.status not in (403, 404):
                raise
    raise DownloadError(f"there is no edition for any of the last {MONTHS_BACK} months")


def _member(content: bytes, words: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [m for m in archive.infolist() if not (m.is_dir() or m.filename.startswith("__MACOSX/"))]
            chosen = members[_pick([member.filename for member in members], words)]
            check_size(chosen.file_size)
            return archive.read(chosen)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DownloadError(f"the zip cannot be opened ({error})") from None


def _pick(names: Sequence[str], words: str) -> int:
    """The place of the one name that has these whole words, so that Table 10 is not Table 104."""
    pattern = re.compile(r"(?<![a-z\d])" + r"\s+".join(map(re.escape, words.split())) + r"(?![a-z\d])", re.IGNORECASE)
    found = [at for at, name in enumerate(names) if not words or pattern.search(name)]
    if len(found) != 1:
        shown = listing([names[at] for at in found] or names, 4)
        raise DownloadError(f"{len(found)} files have '{words}' in their names, where one should: {shown}")
    return found[0]
