"""The method "sweep": solve a deterministic surrogate at every step, and apply its first control.

Start at base.py. The surrogates are the paper's (paper.py), one for any prior on a linear-quadratic problem
(moments.py) and one for formulas (regret.py). options.py chooses between them.
"""

from .. import equations
from .._support import jit
from .base import Plan
from .options import plan, sweep_policy

__all__ = ["Plan", "plan", "sweep_policy"]

jit.formulas(equations)  # the kernels of this folder call the book's equations
