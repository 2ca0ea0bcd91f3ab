"""The copies of files that earlier vintages hold."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from housecon.data.readers.tables import MAX_FILE_BYTES
from housecon.data.vintage.downloads.record import BY_HAND, Item, read_record
from housecon.errors import InputError
from housecon.settings import read_bytes


@dataclass(frozen=True)
class Copy:
    item: Item
    """Its row of the record. A file that the user saved has the status ``by hand``, and the time of its saving."""
    content: bytes
    altered: bool
    """Whether it differs from the checksum that was recorded for it."""


def vintages(parent: Path) -> list[Path]:
    """The dated folders, newest first. Vintages of one day are sorted by number, so -10 comes before -9."""
    named = ((re.fullmatch(r"(\d{4}-\d\d-\d\d)(?:-(\d+))?", path.name), path) for path in parent.glob("*"))
    dated = [(name[1], int(name[2] or 1), path) for name, path in named if name and path.is_dir()]
    return [path for *_, path in sorted(dated, reverse=True)]


class LocalCopies:
    """Finds existing copies of a file in some folders, which are searched in the order given."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._records: dict[Path, dict[str, Item]] = {folder: {} for folder in folders}
        for folder in folders:
            with suppress(InputError):  # without a record, the files count as saved by hand
                self._records[folder] = read_record(folder)

    def copies(self, file: str) -> Iterator[Copy]:
        for folder, record in self._records.items():
            if not (path := folder / file).is_file():
                continue
            content, item = read_bytes(path, MAX_FILE_BYTES), record.get(file, Item(file))
            digest = hashlib.sha256(content).hexdigest()
            if digest == item.sha256:
                yield Copy(replace(item, size=len(content)), content, altered=False)
            else:
                saved = datetime.fromtimestamp(path.stat().st_mtime, UTC).isoformat(timespec="seconds")
                own = Item(file, BY_HAND, sha256=digest, size=len(content), time=saved)
                yield Copy(own, content, altered=bool(item.sha256))
