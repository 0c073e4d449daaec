"""Numba compilation, with a disk cache that can never be stale.

Numba notices an edit only in a function's own file, and not in the functions, records and constants
that it uses. So the cache folder is named after the contents of every file that a kernel may use.
"""

import hashlib
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from .._support.arrays import Array
from .cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parent.parent
DIGEST_LENGTH = 16
# No kernel and no solved problem depends on these, as a contract in pyproject.toml makes sure.
NEVER_COMPILED = {"__main__.py", "_released.py", "adaptive", "advice", "cli", "examples", "ocp", "plots"}
FILES = sorted(
    path for path in PACKAGE.rglob("*.py") if path.relative_to(PACKAGE).parts[0] not in NEVER_COMPILED
)
SOURCE = b"".join(path.read_bytes() for path in FILES)
DIGEST = hashlib.sha256(SOURCE).hexdigest()[:DIGEST_LENGTH]

IS_DISABLED = bool(cast(Any, numba.config).DISABLE_JIT)  # by NUMBA_DISABLE_JIT: kernels run as plain Python

# No fast-math. It lets two compilations of one kernel round differently, and a worker's costs
# must match the local ones bit for bit.
# No runtime either, so a kernel cannot allocate. Counting references to arrays would take a third of
# the time, both to compile and to run.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _cache_folder() -> str:
    """Where to keep compiled code, or "" if it cannot be written."""
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    folder = os.path.join(os.path.expanduser(home), "dualpkg", DIGEST)
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError:
        return ""
    return folder if os.access(folder, os.W_OK) else ""


CACHE = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result if there is somewhere to keep it."""
    if IS_DISABLED:
        return np.errstate(all="ignore")(function)  # compiled arithmetic gives no warnings either
    dispatcher: Any = _compiled(function)
    dispatcher._cache = cache_for(function, CACHE)
    return dispatcher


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


@formula
def copy(source: Array, target: Array) -> None:
    """As target[:] = source, which takes Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**OPTIONS, **options)(function))
