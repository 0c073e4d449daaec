"""What a simulation of an `AdaptiveModel` gives back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._support.arrays import Array
from .._support.tables import Table
from ..results import Estimate, Result
from .statement.lines import Values
from .statement.statement import Statement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOWN = 0.05  # an endless run is drawn until the discount has left this much


def weight_of(model: str) -> str:
    return f"weight of {model}"


def unknown_mean(name: str) -> str:
    return f"mean of {name}"


@dataclass(frozen=True, repr=False, eq=False)
class Paths(Mapping[str, Array]):
    """An array (runs, steps) for each of the model's names, "weight of <model>" and "mean of <unknown>".

    States and beliefs have a further column, for the end. `truth` has each run's "model" and unknowns.
    """

    arrays: Values
    truth: Values

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.arrays)

    def __len__(self) -> int:
        return len(self.arrays)

    def __repr__(self) -> str:
        return f"<paths of {', '.join(self)}>"


@dataclass(frozen=True, repr=False, eq=False)
class AdaptiveResult(Result):
    """A `Result` whose samples are each run's discounted total, in the model's own sign."""

    problem: Statement  # type: ignore[assignment]
    paths: Paths | None  # type: ignore[assignment]

    def table(self) -> Table:
        """One row for each run."""
        return Table(
            {"run": run, self.problem.objective: total} for run, total in enumerate(self.samples.tolist())
        )

    def plot(self) -> "Figure":
        """A Matplotlib figure of the paths if they were kept, and otherwise of the totals."""
        from ..plots import figures  # Matplotlib is slow to import

        model = self.problem
        if self.paths is None:
            return figures.costs(self.samples, self.method, model.objective)
        steps = model.horizon or 1 + int(np.log(SHOWN) / np.log(model.discount))
        beliefs = [name for name in self.paths if name.startswith((weight_of(""), unknown_mean("")))]
        names = [*model.states, *(action.name for action in model.actions), *beliefs]
        panels = [
            figures.Panel(name, self.paths[name][:, : steps + 1]) for name in names if name in self.paths
        ]
        return figures.bands(panels, self.method)

    def __repr__(self) -> str:
        total = Estimate.__repr__(self)
        return (
            f"<{self.method}: {self.problem.objective} {total}, runs={len(self.samples)}, seed={self.seed}>"
        )
