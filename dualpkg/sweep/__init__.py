"""The method "sweep": solve a deterministic surrogate at every step, and apply its first control.

Start at base.py. The surrogates are "paper" and "moments", and options.py chooses between them.
"""

from .base import Plan
from .options import plan, sweep_policy

__all__ = ["Plan", "plan", "sweep_policy"]
