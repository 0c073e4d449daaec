"""The book's equations, in a form that the kernels can call."""

from typing import TYPE_CHECKING

from .. import equations
from .._support import jit

__all__ = ["equations"]

if not TYPE_CHECKING:  # a type checker sees the plain functions, which have the same signatures
    equations = jit.formulas(equations)
