"""Checksums of the program and of data in memory. Anything unrecognised gets a random one, so that it is redone."""

import hashlib
import os
import platform
import sys
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from datetime import date
from functools import partial
from pathlib import Path
from types import FunctionType

import numpy as np
import pandas as pd
from pydantic import BaseModel

import housecon
from housecon import reads, shipped

_PLAIN = (str, bytes, int, float, type(None), date, np.generic)


def _checksum(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def program() -> str:
    """A checksum of housecon's version and source, of Python, and of the version of every installed library."""
    package, sources = Path(housecon.__file__).parent, {}
    for path in sorted(package.rglob("*")):
        if {"__pycache__", "_shipped"}.isdisjoint((name := path.relative_to(package)).parts) and path.is_file():
            if reads.LOADED_AT < path.stat().st_mtime <= time.time():
                return uuid.uuid4().hex
            sources[name.as_posix()] = hashlib.sha256(path.read_bytes()).hexdigest()
    machine = sys.version, platform.system(), platform.machine(), str(shipped.folder("estimation"))
    return _checksum(housecon.__version__, sources, _libraries(), machine)


def _libraries() -> list[str]:
    """The names of the installed libraries' metadata folders. They include the version, so nothing need be imported."""
    found: list[str] = []
    for place in filter(None, sys.path):
        with suppress(OSError):
            found += sorted(name for name in os.listdir(place) if name.endswith((".dist-info", ".egg-info")))  # noqa: PTH208
    return found


class Fingerprints:
    """Checksums of calls and their arguments. Each object is read once, so it must not be changed afterwards."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, value: object) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) not in self._known:  # The object is kept alive, so that Python cannot reuse its id.
            self._known[id(value)] = value, _checksum(type(value).__name__, *self._parts(value))
        return self._known[id(value)][1]

    def _parts(self, value: object) -> Iterator[object]:
        if isinstance(value, list | tuple):
            yield from map(self.of, value)
        elif isinstance(value, Mapping):
            yield from ((self.of(key), self.of(item)) for key, item in value.items())
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.of, value))
        elif isinstance(value, pd.DataFrame):
            yield from (self.of(value.index), self.of(value.columns))
            alike = value.dtypes.nunique() == 1
            yield from [_array(value.to_numpy())] if alike else (self.of(column) for _, column in value.items())
        elif isinstance(value, pd.Series):
            yield from (self.of(value.index), str(value.dtype), _array(value.to_numpy()))
        elif isinstance(value, pd.Index):
            yield from (list(value.names), _array(value.to_numpy()))
        elif isinstance(value, np.ndarray):
            yield _array(value)
        elif isinstance(value, type | FunctionType) and "<" not in value.__qualname__:
            yield from (value.__module__, value.__qualname__)
        elif is_dataclass(value):
            yield from (self.of(getattr(value, each.name)) for each in fields(value))
        elif isinstance(value, BaseModel):
            yield from (sorted(value.model_fields_set), *(self.of(item) for _, item in value))
        elif isinstance(value, partial):
            yield from map(self.of, (value.func, value.args, value.keywords))
        elif isinstance(value, Path) and value.is_relative_to(self._root):
            yield value.relative_to(self._root).as_posix()
        elif isinstance(value, Path):  # Only name and content count, as each vintage has a new folder.
            reads.note(value)
            yield from (value.name, reads.observe((reads.CONTENT, str(value))))
        else:
            yield uuid.uuid4().hex


def _array(values: np.ndarray) -> str:
    content = repr(values.tolist()).encode() if values.dtype.hasobject else values.tobytes()
    return _checksum(values.dtype.str, values.shape, hashlib.sha256(content).hexdigest())
