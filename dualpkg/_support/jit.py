"""Numba compilation, with a disk cache that can never be stale.

Numba notices an edit only in a function's own file, and not in the functions, records and constants
that it uses. So the cache folder is named after the contents of the whole package.
"""

import hashlib
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parent.parent
DIGEST_LENGTH = 16

# No fast-math. It lets two compilations of one kernel round differently, and a worker's costs
# must match the local ones bit for bit.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def _cache_folder() -> str:
    """Where to keep compiled code, or "" if it cannot be written."""
    source = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    digest = hashlib.sha256(source).hexdigest()[:DIGEST_LENGTH]
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    folder = os.path.join(os.path.expanduser(home), "dualpkg", digest)
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError:
        return ""
    return folder if os.access(folder, os.W_OK) else ""


CACHE = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result if there is somewhere to keep it."""
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = CACHE
    try:
        return _compiled(function, cache=bool(CACHE))
    finally:
        config.CACHE_DIR = users_folder


def inlined(function: Function) -> Function:
    """Paste into the caller. A kernel that passes functions as arguments can then still be cached."""
    return _compiled(function, inline="always")


def formula(function: Function) -> Function:
    """A part of a kernel, which the compiler merges into the code that calls it."""
    return _compiled(function, forceinline=True)


def formulas(module: ModuleType) -> ModuleType:
    """A twin of a module of plain functions and records, which kernels can call."""
    twin = ModuleType(module.__name__)
    for name, member in vars(module).items():
        if getattr(member, "__module__", None) == module.__name__:
            setattr(twin, name, formula(member) if inspect.isfunction(member) else member)
    return twin


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**OPTIONS, **options)(function))
