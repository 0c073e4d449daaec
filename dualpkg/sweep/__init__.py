"""The method "sweep": solve a deterministic surrogate at every step, and apply its first control.

Start at base.py. The surrogates are "paper" and "moments", and options.py chooses between them. The second takes
its averages in closed form if it can (moments.py), and otherwise at a few points (quadrature.py).
"""

from .. import equations
from .._support import jit
from .base import Plan
from .options import plan, sweep_policy

__all__ = ["Plan", "plan", "sweep_policy"]

jit.formulas(equations)  # the kernels of this folder call the book's equations
