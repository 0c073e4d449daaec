"""The statement of a problem."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import checks
from .belief import Prior
from .checks import LARGEST, Array


@dataclass(frozen=True, repr=False, eq=False)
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
    """

    x0: Any = (0, 5)
    y0: float | None = None
    U: Any = 1.0
    T: float = 10.0
    K: int = 100
    gain: Any = None
    sigma: float = 1.0
    drift: float = 0.0
    q: float = 1.0
    r: float = 1.0
    prior: Prior = field(init=False)
    low: float = field(init=False)
    high: float = field(init=False)

    def __post_init__(self) -> None:
        y0, gain = self.y0, dict(self.gain) if isinstance(self.gain, Mapping) else self.gain
        if gain is None:
            y0 = checks.number("y0", 0.5 if y0 is None else y0, "in [0, 1]", lambda y: 0 <= y <= 1)
        elif y0 is not None:
            raise checks.refuse("y0", y0, "left out when gain is given, since gain replaces it")
        low, high = _bounds(self.U)
        checked = {
            "x0": tuple(checks.state("x0", self.x0).tolist()),
            "y0": y0,
            "U": high if low == -high else (low, high),
            "T": checks.scale("T", self.T),
            "K": checks.whole("K", self.K),
            "gain": gain,
            "sigma": checks.scale("sigma", self.sigma),
            "drift": checks.scale("drift", self.drift, -LARGEST),
            "q": checks.scale("q", self.q, 0),
            "r": checks.scale("r", self.r),
            "prior": Prior.of(gain if y0 is None else {1.0: y0, -1.0: 1 - y0}),
            "low": low,
            "high": high,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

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
        plain = (self.sigma, self.drift, self.q, self.r, self.low) == (1, 0, 1, 1, -self.high)
        return plain and bool((abs(self.prior.values) == 1).all())

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some parameters changed."""
        if "gain" in changes or "y0" in changes:
            changes = {"y0": None, "gain": None} | changes
        return dataclasses.replace(self, **changes)

    def evidence(self, u: Array, dx: Array) -> tuple[Array, Array]:
        """What one step adds to the score S and to the information I. Axes run along the last index."""
        score = (u * (dx - self.drift * self.dt)).sum(axis=-1) / self.sigma**2
        return score, (u * u).sum(axis=-1) * self.dt / self.sigma**2

    def _key(self) -> tuple[Any, ...]:
        prior = self.prior.values.tobytes(), self.prior.probabilities.tobytes()
        return self.x0, prior, self.U, self.T, self.K, self.sigma, self.drift, self.q, self.r

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        start = ", ".join(f"{x:g}" for x in self.x0[:4]) + (f", ... {self.N} axes" if self.N > 4 else "")
        if self.y0 is not None:
            belief = f"y0={self.y0:g}"
        elif len(self.prior.values) <= 4:
            pairs = zip(self.prior.values, self.prior.probabilities, strict=True)
            belief = "gain={" + ", ".join(f"{g:g}: {p:.3g}" for g, p in pairs) + "}"
        else:
            belief = f"gain=<mean {round(self.prior.mean, 9):z.3g}, sd {math.sqrt(self.prior.variance):.3g}>"
        bound = f"{self.high:g}" if self.low == -self.high else f"({self.low:g}, {self.high:g})"
        rest = "".join(
            f", {name}={getattr(self, name):g}"
            for name in ("sigma", "drift", "q", "r")
            if getattr(self, name) != getattr(Problem, name)
        )
        start = start if self.N == 1 else f"({start})"
        return f"Problem(x0={start}, {belief}, U={bound}, T={self.T:g}, K={self.K}{rest})"


def _bounds(U: Any) -> tuple[float, float]:
    allowed = "a number, 0 or more, or a pair (low, high) with low <= high"
    if not isinstance(U, list | tuple) and np.ndim(U) == 0:
        high = checks.number("U", U, allowed, lambda u: u >= 0)
        low = -high
    else:
        low, high = checks.interval("U", U, allowed)
    if low > LARGEST or high < -LARGEST:
        raise checks.refuse("U", U, f"a range that includes a control smaller than {LARGEST:g}")
    return -math.inf if low < -LARGEST else low, math.inf if high > LARGEST else high
