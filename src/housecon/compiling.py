"""The one way to compile a kernel with Numba, with a cache that an edit to any of its sources makes out of date.

Numba checks only the file that defines a function, though the machine code also holds the functions and constants
that the file imports. So each cache file is named for a hash of that module and of all that it imports, directly or
not, from its own package.
"""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile to machine code that releases the GIL, cached beside the source or else in the user's cache folder.

    As in NumPy, a division by zero raises nothing.
    """
    try:
        # Numba names a function's cache files after its qualified name.
        function.__qualname__ += f"_{_source_hash(function.__module__)}"
        return cast(F, numba.njit(function, nogil=True, error_model="numpy", cache=True))
    except (OSError, RuntimeError):  # the sources cannot be read, or neither folder can be written
        return cast(F, numba.njit(function, nogil=True, error_model="numpy"))


def subroutine(function: F) -> F:
    """Compile a helper of `compiled` functions. It is cached with them, makes no arrays, and Python cannot call it.

    Leaving out the wrappers and the counting of references shortens both the compilation and each call.
    """
    lean = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(function, error_model="numpy", **lean))


@cache
def _source_hash(module: str) -> str:
    """A hash of the module's source, and of every module of its top-level package that its imports lead to."""
    top = module.partition(".")[0]
    root, waiting, sources = Path(sys.modules[top].__path__[0]), [module], dict[str, bytes]()
    while waiting:
        first, *rest = (name := waiting.pop()).split(".")
        if first != top or name in sources:
            continue
        place = root.joinpath(*rest)
        for file, package in ((place / "__init__.py", name), (place.with_suffix(".py"), name.rpartition(".")[0])):
            if file.is_file():
                sources[name] = file.read_bytes()
                waiting += _imported_names(sources[name], package)
                break
    if module not in sources:
        raise FileNotFoundError(f"the source of {module} is not under {root}")
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    """The full name of all that the source imports. In ``from a import b``, either of a and a.b may be a module."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (parent := resolve_name("." * node.level + (node.module or ""), package))
            yield from (f"{parent}.{alias.name}" for alias in node.names if alias.name != "*")
