"""One of the rival models: a complete set of lines, and what depends on what among them."""

import functools
import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ..._support.arrays import Array
from .lines import Line, Scope, Values

# The lines that are not the user's own names go by these, which is how a message calls them too.
REWARD = "the reward"
TERMINAL = "the terminal value"
TIME = "t"


def start_of(state: str) -> str:
    return f"the start of {state}"


def transition_of(state: str) -> str:
    return f"the transition of {state}"


def survey_of(name: str) -> str:
    return f"the survey {name}"


@functools.lru_cache(maxsize=256)
def even_scores(count: int, size: int, seed: int = 0) -> Array:
    """Standard normal scores (count, size) from Sobol's p, which are more even than random ones."""
    if not size:
        return np.empty((count, 0))
    points = stats.qmc.Sobol(size, seed=seed).random_base2((count - 1).bit_length())
    return special.ndtri(points[:count].clip(1e-9, 1 - 1e-9))


def in_order(lines: Mapping[str, Line]) -> dict[str, Line]:
    """Each line after those that it needs."""
    try:
        order = graphlib.TopologicalSorter({name: line.needs for name, line in lines.items()}).static_order()
        return {name: lines[name] for name in order if name in lines}
    except graphlib.CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise ValueError(
            f"The definitions are circular: {circle}. Define one of them without the others. "
            "If one is meant as last step's value, make it a state."
        ) from None


@dataclass(frozen=True, eq=False)
class Rival:
    """An unknown is a draw whose score is drawn once and for all. Other draws get a new one at each step."""

    name: str
    weight: float
    lines: dict[str, Line]  # each after those that it needs
    named: tuple[str, ...]  # the lines that go by the user's own names
    unknowns: tuple[str, ...]
    joint_scores: Array | None = None  # (draws, unknowns), if the prior was given as joint draws

    def ancestors(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they are worked out from within a step."""
        found = set(names)
        for name in reversed(self.lines):
            if name in found and name not in self.unknowns:
                found.update(self.lines[name].needs)
        return found

    def draws(self, names: Iterable[str]) -> list[str]:
        """The noise behind these names, in order."""
        needed = self.ancestors(names)
        return [name for name in self.noise if name in needed]

    @functools.cached_property
    def noise(self) -> list[str]:
        return [name for name, line in self.lines.items() if line.family and name not in self.unknowns]

    def prior_scores(self, normals: Array) -> Array:
        """The unknowns' scores under the prior, from independent standard normals of the same shape."""
        if self.joint_scores is None:
            return normals
        draws = len(self.joint_scores)
        return self.joint_scores[(special.ndtr(normals[..., 0]) * draws).astype(int).clip(max=draws - 1)]

    def unknown_values(self, scores: Array) -> Values:
        """From their scores, which run along the last axis."""
        scope = Scope(self.lines, {}, dict(zip(self.unknowns, np.moveaxis(scores, -1, 0), strict=True)))
        return {name: scope[name] for name in self.unknowns}

    def independent_groups(self, names: Iterable[str]) -> list[list[str]]:
        """The names, in groups that share no noise with each other."""
        groups: list[list[str]] = []
        for name in names:
            own = set(self.draws([name]))
            linked = [group for group in groups if own.intersection(self.draws(group))]
            groups = [group for group in groups if group not in linked]
            groups.append([other for group in linked for other in group] + [name])
        return groups
