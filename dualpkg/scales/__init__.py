"""The natural sizes of a problem. A method that measures by them works in any units."""

from ..problem import Problem
from ..system import LinearQuadratic
from . import quadratic, sketch
from .record import Scales

__all__ = ["Scales", "of"]


def of(problem: Problem) -> Scales:
    """In closed form if the problem has one, and otherwise from a rough solution."""
    if isinstance(problem.system, LinearQuadratic):
        return quadratic.scales(problem, problem.system)
    return sketch.of(problem).scales
