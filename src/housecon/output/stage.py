"""Which files of an output folder a command may replace or remove, and the refusal of all others."""

import hashlib
import itertools
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from housecon import reads
from housecon.errors import InputError, listing
from housecon.output.exchange import exchange
from housecon.output.files import RECORD, digest, identity, names_in, obstruction
from housecon.output.record import UNSURE, FileEntry, read_record, record_bytes
from housecon.output.workspace import workspace


class Stage:
    """A command's output while it is being made. What is written in `folder` goes to ``out`` at the end."""

    def __init__(self, out: Path, command: str, folder: Path) -> None:
        self.folder = folder
        self._out, self._command, self._record = out, command, read_record(out)
        self.earlier = [name for name, entry in self._record.items() if entry.command == command]
        """What the same command wrote in ``out`` before. All of it is replaced or removed, unless it was edited."""
        self._inputs: set[str] = set()
        self.intact = {name for name in self.earlier if self._is_intact(name)}
        """The files in `earlier` that were still unedited when this command began."""
        self._at_risk = {identity(out / name): name for name in self.intact}

    def expect(self, names: Iterable[str]) -> None:
        """Refuse now, before the work is done, if writing files of these names would lose anything."""
        present = {obstruction(self._out, name) or name for name in names}
        present = {name for name in present if os.path.lexists(self._out / name)}
        self._refuse_inputs(self._inputs, present)
        self._at_risk |= {identity(self._out / name): name for name in present}
        blocked = sorted(name for name in present if not (self._is_intact(name) or self._is_unsure(name)))
        if foreign := [name for name in blocked if name not in self._record]:
            cause = f"the output would take the place of {listing(foreign, 5)}, {self._owner(foreign[0])}."
            raise InputError(cause, "Nothing was changed. Choose another --out, or move what is there.", str(self._out))
        if blocked:
            cause = f"the output would take the place of {listing(blocked, 5)}, edited after being written."
            remedy = "Nothing was changed. Rename what you want to keep and delete the rest, or choose another --out."
            raise InputError(cause, remedy, str(self._out))

    def earlier_bytes(self, name: str) -> bytes | None:
        """The content of one of `earlier`, unless it has been edited or removed."""
        with suppress(OSError):
            if name in self.intact:
                content = (self._out / name).read_bytes()
                return content if hashlib.sha256(content).hexdigest() == self._record[name].sha256 else None
        return None

    def note_input(self, path: str) -> None:
        if path not in self._inputs:
            self._inputs.add(path)
            if name := self._at_risk.get(identity(path)):
                self._refuse_inputs([path], [name])

    def commit(self) -> None:
        """Move the output into place. All is checked again, as the user may have saved a file in the meantime."""
        written = names_in(self.folder)
        self.expect(written)
        stale = [name for name in self.earlier if name not in written and os.path.lexists(self._out / name)]
        removed = [name for name in stale if self._is_intact(name)]
        self._refuse_inputs(self._inputs, removed)
        entries = {name: entry for name, entry in self._record.items() if entry.command != self._command}
        entries |= {name: FileEntry(command=self._command, sha256=str(digest(self.folder, name))) for name in written}
        (self.folder / RECORD).write_bytes(record_bytes(entries))
        copies = {name: self._keep_copy(name) for name in written if self._is_unsure(name)}
        replaced = [RECORD, *(name for name in written if name in self._record)]
        exchange(self._out, self.folder, [name for name in (*replaced, *removed) if (self._out / name).is_file()])
        for name, copy in copies.items():
            print(f"{self._out / name} may have been edited, so it is kept as {Path(copy).name}.", file=sys.stderr)
        for name in (name for name in stale if name not in removed):
            print(f"{self._out / name} was edited, so it is kept. It is no part of the new output.", file=sys.stderr)

    def _is_intact(self, name: str) -> bool:
        return name in self._record and digest(self._out, name) == self._record[name].sha256

    def _is_unsure(self, name: str) -> bool:
        return name in self._record and self._record[name].sha256 == UNSURE and bool(digest(self._out, name))

    def _refuse_inputs(self, inputs: Iterable[str], names: Iterable[str]) -> None:
        sources = set(map(identity, inputs)) - {None}
        for name in sorted(names) if sources else ():
            if identity(self._out / name) in sources:
                cause = f"{name} is an input here, and the output would replace or remove it."
                remedy = "Nothing was changed. Choose another --out, or read a copy of that file."
                raise InputError(cause, remedy, str(self._out))

    def _owner(self, name: str) -> str:
        path = self._out.resolve() / name
        for folder in path.parents:
            if entry := read_record(folder).get(path.relative_to(folder).as_posix()):
                return f"part of the output of `housecon {entry.command}` in {folder}"
        if (self._out / RECORD).exists() and not self._record:
            return f"which housecon cannot tell that it wrote, as the record {RECORD} is damaged"
        return "which housecon did not write"

    def _keep_copy(self, name: str) -> str:
        """Copy a file that may have been edited, and return its new name. The copy is unrecorded, so is the user's."""
        path, marks = Path(name), itertools.chain(["kept"], (f"kept-{number}" for number in itertools.count(2)))
        candidates = (path.with_stem(f"{path.stem}.{mark}").as_posix() for mark in marks)
        copy = next(candidate for candidate in candidates if not os.path.lexists(self._out / candidate))
        shutil.copy2(self._out / name, self.folder / copy)
        return copy


@contextmanager
def staged(out: Path, command: str, names: Iterable[str] = ()) -> Iterator[Stage]:
    """Do the work of ``command`` in the block. If that ends well, its files replace its earlier ones in ``out``.

    ``names`` are the files that it is sure to write, which are checked before the block begins. A file that the
    block reads is checked as it is read, and every file is checked before anything in ``out`` is touched.
    """
    with workspace(out) as folder:
        stage = Stage(out, command, folder)
        stage.expect(names)
        with reads.watched(stage.note_input):
            yield stage
        stage.commit()
