"""From SymPy to machine code. Kernels take it as pointers, so they compile once for all models.

A module that calls the code is kept on disk under the code's digest, so that Numba can cache the result.
"""

import ctypes
import functools
import hashlib
import math
import sys
import threading
import types
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numba
import numpy
import sympy as sp
from numba.core.ccallback import CFunc

from .. import jit
from ..arrays import Array
from ..caching import cache_for
from ..printing import FloatPrinter
from . import checking, routines
from .lowering import lowered

CFunction = Any  # Numba's `cfunc`, of pointers to floats: the inputs, and last the room for the outputs

VECTOR = numba.types.CPointer(numba.float64)
FLOATS = ctypes.POINTER(ctypes.c_double)
PROTOTYPE: Any = ctypes.CFUNCTYPE(None, FLOATS, FLOATS)
OPTIONS = {"error_model": "numpy", "_nrt": False}  # as for the kernels
ONE_AT_A_TIME = threading.Lock()


def source(inputs: Sequence[sp.Symbol], outputs: Sequence[sp.Expr]) -> str:
    """A function that reads the inputs from one array and writes the outputs to another.

    It works out each repeated part once. It has been compiled, and checked against SymPy.
    """
    steps, reduced = sp.cse(outputs, sp.numbered_symbols("part", real=True), order="none")
    places = {symbol: sp.Symbol(f"given[{i}]", real=True) for i, symbol in enumerate(inputs)}
    printer = FloatPrinter()
    statements = [*steps, *((f"out[{i}]", output) for i, output in enumerate(reduced))]
    lines = [f"    {name} = {printer.doprint(value.xreplace(places))}\n" for name, value in statements]
    code = "def function(given, out):\n" + "".join(lines)
    for point in checking.points_near(numpy.ones(len(inputs))):
        computed = call(compiled(code), point, length=len(outputs))
        checking.Witness(outputs, dict(zip(inputs, point, strict=True))).require_values(computed)
    return code


def call(function: CFunction, *inputs: Array, length: int) -> Array:
    """What a function writes, once, from Python."""
    out = numpy.zeros(length)
    places = [array.ctypes for array in (*inputs, out)]
    with numpy.errstate(all="ignore"):
        function.ctypes(*(places if jit.IS_DISABLED else (place.data_as(FLOATS) for place in places)))
    return out


class Pointer(PROTOTYPE):
    """To the function in some `source`, for a kernel to call. It is pickled as that source."""

    # ctypes does not pass these down to a subclass.
    _argtypes_ = PROTOTYPE._argtypes_
    _restype_ = None
    _flags_ = PROTOTYPE._flags_
    code: str

    def __reduce__(self) -> tuple[Any, ...]:
        return pointer, (self.code,)


def pointer(code: str) -> Pointer:
    if jit.IS_DISABLED:
        return compiled(code)
    found = Pointer(compiled(code).address)
    found.code = code
    return found


def compiled(code: str) -> CFunction:
    """The function in some `source`. It lives as long as the process, so a pointer to it is always good."""
    with ONE_AT_A_TIME:
        return _compiled(code)


@functools.cache
def _compiled(code: str) -> CFunction:
    if jit.IS_DISABLED:
        from .interpreting import Interpreted  # it needs SciPy, which is slow to import

        return Interpreted(code)
    name = f"dualpkg_formula_{hashlib.sha256(code.encode()).hexdigest()[: jit.DIGEST_LENGTH]}"
    arguments = code[code.index("(") + 1 : code.index(")")]
    caller = f"def function({arguments}):\n    body(({arguments}))\n"
    path = _saved(name, caller)
    module = sys.modules[name] = types.ModuleType(name)  # Numba's cache looks it up by name
    vars(module).update(body=lowered(code, {"math": math, "numpy": numpy, **routines.BY_NAME}))
    exec(compile(caller, path or name, "exec"), vars(module))
    signature = (VECTOR,) * len(arguments.split(",")), numba.void
    function: CFunction = CFunc(module.function, signature, locals={}, options=OPTIONS)
    function._cache = cache_for(module.function, jit.CACHE if path else "")
    function.compile()
    return function


def _saved(name: str, code: str) -> str:
    """The path of a file with this code, or "" if none can be written."""
    if not jit.CACHE:
        return ""
    path = Path(jit.CACHE, f"{name}.py")
    content = code.encode()
    try:
        if not path.exists() or path.read_bytes() != content:  # Numba may take a rewrite for an edit
            path.write_bytes(content)
    except OSError:
        return ""
    return str(path)
