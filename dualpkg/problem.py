"""What is asked: the statement of a problem."""

import dataclasses
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import equations
from ._support import checks
from ._support.arrays import Array
from ._support.checks import LARGEST, Interval
from .belief import Gain, Prior

PAPER_CONSTANTS = {"sigma": 1.0, "drift": 0.0, "q": 1.0, "r": 1.0}
MOST_SHOWN = 4  # starts, or gains, that a problem lists when it is printed

Bounds = float | Sequence[float | None] | Array


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """Steer dx = (drift + g u) dt + sigma dB on each axis, with one unknown gain g for them all.

    The cost is the sum over K steps of ``dt (q |x|^2 + r |u|^2)``, with x taken at the step's start.

    Parameters
    ----------
    x0
        The start: a number, or one for each axis.
    y0
        The prior probability that g = +1 rather than -1. It is 0.5 unless `gain` is given.
    U
        The bound on each control: a number for [-U, U], or (low, high). It may be infinite.
    T, K
        The horizon, and the number of steps that divide it.
    gain
        In place of `y0`: a mapping of gains to probabilities, a scipy.stats distribution, or a
        number if the gain is known.
    sigma, drift, q, r
        The noise, the drift, and the weights on the state and on the control.

    Attributes
    ----------
    prior
        The `Prior` that `y0` or `gain` stands for.
    low, high
        The two ends of `U`.
    """

    x0: tuple[float, ...]
    y0: float | None
    U: float | tuple[float, float]
    T: float
    K: int
    gain: Gain | None
    sigma: float
    drift: float
    q: float
    r: float
    prior: Prior = field(init=False)
    low: float = field(init=False)
    high: float = field(init=False)

    def __init__(
        self,
        x0: ArrayLike = (0, 5),
        y0: float | None = None,
        U: Bounds = 1.0,
        T: float = 10.0,
        K: int = 100,
        gain: Gain | None = None,
        sigma: float = 1.0,
        drift: float = 0.0,
        q: float = 1.0,
        r: float = 1.0,
    ) -> None:
        if gain is None:
            y0 = checks.number("y0", 0.5 if y0 is None else y0, "in [0, 1]", lambda y: 0 <= y <= 1)
            prior = Prior.of({1.0: y0, -1.0: 1 - y0})
        elif y0 is None:
            prior = Prior.of(gain)
        else:
            raise checks.refuse("y0", y0, "left out when gain is given, since gain replaces it")
        low, high = _control_range(U)
        vars(self).update(  # a frozen class refuses plain assignment
            x0=tuple(checks.state("x0", x0).tolist()),
            y0=y0,
            U=high if low == -high else (low, high),
            T=checks.scale("T", T),
            K=checks.whole("K", K),
            gain=dict(gain) if isinstance(gain, Mapping) else gain,
            sigma=checks.scale("sigma", sigma),
            drift=checks.scale("drift", drift, least=-LARGEST),
            q=checks.scale("q", q, least=0),
            r=checks.scale("r", r),
            prior=prior,
            low=low,
            high=high,
        )

    @property
    def N(self) -> int:
        """The number of axes."""
        return len(self.x0)

    @property
    def dt(self) -> float:
        """The length of a step."""
        return self.T / self.K

    @property
    def is_two_signs(self) -> bool:
        """Whether this is the paper's model, dx = ±u dt + dB with cost x^2 + u^2."""
        gains_are_signs = bool((abs(self.prior.values) == 1).all())
        return gains_are_signs and self.low == -self.high and not self._other_constants()

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some parameters changed."""
        if "gain" in changes or "y0" in changes:
            changes = {"y0": None, "gain": None} | changes
        return dataclasses.replace(self, **changes)

    def evidence(self, u: Array, dx: Array) -> equations.Evidence:
        """What one step adds to the score S and to the information I. Axes run along the last index."""
        return equations.evidence(u, dx, self.dt, self.drift, self.sigma)

    def _other_constants(self) -> dict[str, float]:
        """The constants that differ from the paper's."""
        ours = {name: getattr(self, name) for name in PAPER_CONSTANTS}
        return {name: value for name, value in ours.items() if value != PAPER_CONSTANTS[name]}

    def key(self) -> Hashable:
        """Plain values that are equal only for equal problems."""
        prior = self.prior.values.tobytes(), self.prior.probabilities.tobytes()
        return self.x0, prior, self.U, self.T, self.K, self.sigma, self.drift, self.q, self.r

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.key() == other.key()

    def __hash__(self) -> int:
        return hash(self.key())

    def __repr__(self) -> str:
        parts = [
            f"x0={_starts_as_text(self.x0)}",
            f"gain={_prior_as_text(self.prior)}" if self.y0 is None else f"y0={self.y0:g}",
            f"U={self.high:g}" if self.low == -self.high else f"U=({self.low:g}, {self.high:g})",
            f"T={self.T:g}",
            f"K={self.K}",
            *(f"{name}={value:g}" for name, value in self._other_constants().items()),
        ]
        return f"Problem({', '.join(parts)})"


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise checks.refuse("problem", problem, "a dualpkg.Problem")


def _control_range(U: Bounds) -> Interval:
    """The range that U stands for. An end beyond the largest number allowed counts as infinite."""
    allowed = "a number, 0 or more, or a pair (low, high) with low <= high"
    if isinstance(U, list | tuple) or np.ndim(np.asarray(U)) > 0:
        low, high = checks.interval("U", U, allowed)
    else:
        high = checks.number("U", U, allowed, lambda size: size >= 0)
        low = -high
    if low > LARGEST or high < -LARGEST:
        raise checks.refuse("U", U, f"a range that includes a control smaller than {LARGEST:g}")
    return Interval(
        low=-math.inf if low < -LARGEST else low,
        high=math.inf if high > LARGEST else high,
    )


def _starts_as_text(starts: tuple[float, ...]) -> str:
    text = ", ".join(f"{x:g}" for x in starts[:MOST_SHOWN])
    if len(starts) > MOST_SHOWN:
        text += f", ... {len(starts)} axes"
    return text if len(starts) == 1 else f"({text})"


def _prior_as_text(prior: Prior) -> str:
    if len(prior.values) > MOST_SHOWN:
        return f"<mean {round(prior.mean, 9):z.3g}, sd {math.sqrt(prior.variance):.3g}>"
    pairs = zip(prior.values, prior.probabilities, strict=True)
    return "{" + ", ".join(f"{gain:g}: {chance:.3g}" for gain, chance in pairs) + "}"
