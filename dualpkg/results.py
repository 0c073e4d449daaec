"""What comes back: estimates from a simulation, and the yardsticks to hold them against."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ._support import checks
from ._support.arrays import Array
from ._support.tables import Table, plus_minus
from .problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UPPER_QUANTILE = 0.975  # of a two-sided 95% interval


@dataclass(frozen=True, repr=False)
class Yardstick:
    """An expected cost `value`, and the numerical `error` estimated by refining the grid."""

    value: float
    error: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return plus_minus(self.value, self.error)


@dataclass(frozen=True, repr=False)
class ValueOfInformation:
    """The expected reward or cost of four managers, each a `Yardstick`.

    `no_learning` keeps the prior for ever. `passive` updates it but never plans to, and `active` plans to.
    These three are simulated on common noise, and their error is a 95% interval. `perfect` is told the truth
    at the start, and its error is the grid's.
    """

    no_learning: Yardstick
    passive: Yardstick
    active: Yardstick
    perfect: Yardstick
    objective: str = "cost"

    def table(self) -> Table:
        """One row for each manager, with its gain over no learning."""
        sign = 1 if self.objective == "reward" else -1
        managers = {
            "no learning": self.no_learning,
            "passive learning": self.passive,
            "active learning": self.active,
            "perfect information": self.perfect,
        }
        return Table(
            {"manager": name, self.objective: own, "gain": sign * (own.value - self.no_learning.value) + 0.0}
            for name, own in managers.items()
        )

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """A mean over independent runs. It prints as mean ± half-width, rounded as the interval allows."""

    samples: Array

    @property
    def mean(self) -> float:
        """The mean over the runs."""
        return float(self.samples.mean())

    @property
    def ci95(self) -> float:
        """The half-width of Student's 95% interval. It is undefined, and NaN, for a single run."""
        from scipy.special import stdtrit

        runs = len(self.samples)
        if runs < 2:
            return math.nan
        scale = float(abs(self.samples).max()) or 1.0  # costs are squares already, and could overflow
        deviation = (self.samples / scale).std(ddof=1)
        return float(stdtrit(runs - 1, UPPER_QUANTILE) * scale * deviation / math.sqrt(runs))

    def above(self, reference: float, of: float | None = None) -> "Estimate":
        """The excess over a reference value, in percent of its size, or else of the size of `of`."""
        unit = reference if of is None else of
        return Estimate(100 * (self.samples - reference) / abs(unit))

    def __repr__(self) -> str:
        return plus_minus(self.mean, self.ci95)


@dataclass(frozen=True, repr=False, eq=False)
class Paths:
    """Times t (K + 1), states x (runs, K + 1, N), controls u (runs, K, N), beliefs S and I
    (runs, K + 1), and the true gain of each run."""

    t: Array
    x: Array
    u: Array
    S: Array
    I: Array
    gain: Array

    def __repr__(self) -> str:
        runs, steps, axes = self.u.shape
        return f"<paths t, x, u, S, I and gain of {runs} runs, {steps} steps, {axes} axes>"


@dataclass(frozen=True, repr=False, eq=False)
class Result(Estimate):
    """The costs of a policy's runs, with `mean` and `ci95`.

    `solves`, `unconverged` and `passes` count the online solves, those that stopped short of their
    tolerance, and their forward-backward passes. `precise` and `paths` are None unless asked for.
    """

    problem: Problem
    method: str
    seed: int
    seconds: float
    solves: int
    unconverged: int
    passes: int
    precise: Estimate | None
    paths: Paths | None

    @property
    def costs(self) -> Array:
        """The raw cost of each run."""
        return self.samples

    def minus(self, other: "Result") -> Estimate:
        """The paired difference in cost over the runs that both have, variance-reduced if both are."""
        if other.problem != self.problem or other.seed != self.seed:
            raise checks.refuse("other", other, f"a result for {self.problem} with seed {self.seed}")
        ours, theirs = self.samples, other.samples
        if self.precise and other.precise:
            ours, theirs = self.precise.samples, other.precise.samples
        shared = min(len(ours), len(theirs))
        return Estimate(ours[:shared] - theirs[:shared])

    def summary(self) -> dict[str, str | float | None]:
        """The headline figures as plain values. An undefined interval is None."""
        return {
            "method": self.method,
            "mean": self.mean,
            "ci95": None if math.isnan(self.ci95) else self.ci95,
            "runs": len(self.costs),
            "seed": self.seed,
            "unconverged": self.unconverged,
            "seconds": self.seconds,
        }

    def table(self) -> Table:
        """One row for each run. `pandas.DataFrame(result.table())` makes a data frame of it."""
        return Table({"run": run, "cost": cost} for run, cost in enumerate(self.costs.tolist()))

    def plot(self) -> "Figure":
        """A Matplotlib figure of the paths if they were kept, and otherwise of the costs."""
        from .plots import figures  # Matplotlib is slow to import

        if self.paths is None:
            return figures.costs(self.costs, self.method)
        prior = self.problem.prior
        steps = zip(self.paths.S.T, self.paths.I.T, strict=True)  # one at a time, to save memory
        mean_gain = np.column_stack([prior.moments(S, I)[0] for S, I in steps])
        return figures.paths(
            self.paths.t,
            self.paths.x,
            self.paths.u,
            belief=figures.belief_panel(mean_gain, self.problem.is_two_signs),
            scenarios=figures.by_true_gain(self.paths.gain, prior.values, prior.mean),
            method=self.method,
        )

    def __repr__(self) -> str:
        failed = f", {self.unconverged} solves unconverged" if self.unconverged else ""
        return f"<{self.method}: cost {super().__repr__()}, runs={len(self.costs)}, seed={self.seed}{failed}>"
