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
from numba.extending import register_jitable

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
    """Let kernels call a plain function, which the compiler merges into them. To Python it stays plain."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def formulas(module: ModuleType) -> None:
    """The same for every function of a module."""
    for _, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__:
            formula(function)


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**OPTIONS, **options)(function))
