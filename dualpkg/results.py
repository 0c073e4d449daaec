"""What a simulation returns."""

import math
from dataclasses import dataclass
from typing import Any

from . import checks
from .checks import Array
from .problem import Problem
from .tables import Table, plus_minus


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
        return float(stdtrit(runs - 1, 0.975) * scale * (self.samples / scale).std(ddof=1) / math.sqrt(runs))

    def above(self, reference: float) -> "Estimate":
        """The excess over a reference value, in percent."""
        return Estimate(100 * (self.samples / reference - 1))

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
        return "<paths t, x, u, S, I and gain of {} runs, {} steps, {} axes>".format(*self.u.shape)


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
        if (other.problem, other.seed) != (self.problem, self.seed):
            raise checks.refuse("other", other, f"a result for {self.problem} with seed {self.seed}")
        ours, theirs = (self.precise, other.precise) if self.precise and other.precise else (self, other)
        shared = min(len(ours.samples), len(theirs.samples))
        return Estimate(ours.samples[:shared] - theirs.samples[:shared])

    def summary(self) -> dict[str, Any]:
        """The headline figures as plain values. An undefined interval is None."""
        ci95 = None if math.isnan(self.ci95) else self.ci95
        run = {"runs": len(self.costs), "seed": self.seed, "unconverged": self.unconverged}
        return {"method": self.method, "mean": self.mean, "ci95": ci95, **run, "seconds": self.seconds}

    def table(self) -> Table:
        """One row for each run. `pandas.DataFrame(result.table())` makes a data frame of it."""
        return Table({"run": run, "cost": cost} for run, cost in enumerate(self.costs.tolist()))

    def plot(self) -> Any:
        """A Matplotlib figure of the paths if they were kept, and otherwise of the costs."""
        from . import plots

        return plots.paths(self.problem, self.paths, self.method) if self.paths else plots.costs(self)

    def __repr__(self) -> str:
        failed = f", {self.unconverged} solves unconverged" if self.unconverged else ""
        return f"<{self.method}: cost {super().__repr__()}, runs={len(self.costs)}, seed={self.seed}{failed}>"
