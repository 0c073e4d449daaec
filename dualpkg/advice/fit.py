"""Do the surveys contradict the model?

Under the model, each survey's offset from its forecast is g times its slope, plus noise. In units of that
noise this is a regression on one unknown, and its residuals can be tested whatever the prior says.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._support.arrays import Array
from .._support.checks import some
from .._support.tables import readable
from ..problem import Problem
from . import outliers
from .history import History
from .sheet import Sheet

LEVEL = 0.002  # of each of the five tests, so that a right model is flagged once in a hundred times at most
FAR = 1.2  # a ratio between the noise and sigma that matters
FEW = 8  # fewer surveys than this may fit too well just by being rounded
WORST_ROWS = 3
ROUNDING = 0.01  # an effort may pass a bound by this fraction of it
LEAST_SPREAD = 1e-6  # a pattern that is this close to the others' span is one of them


class Fit(NamedTuple):
    """Of the surveys that have an earlier one to be compared with."""

    cells: Array  # the step and the site of each
    deviations: Array  # of its noise
    slopes: Array  # this and the residuals are in units of those
    residuals: Array
    gain: float  # by least squares. It is 0 if no effort was made

    @classmethod
    def of(cls, sheet: Sheet, history: History) -> "Fit":
        centres, slopes, variances = history.forecasts
        is_compared = ~np.isnan(sheet.states - centres)
        deviations = np.sqrt(variances[is_compared])
        slopes = slopes[is_compared] / deviations
        offsets = (sheet.states - centres)[is_compared] / deviations
        gain = history.S / history.I if history.I else 0.0
        return cls(np.argwhere(is_compared), deviations, slopes, offsets - gain * slopes, gain)

    @property
    def freedom(self) -> int:
        return len(self.residuals) - int(self.slopes.any())

    @property
    def noise(self) -> float:
        """As a multiple of sigma."""
        return math.sqrt(self.residuals @ self.residuals / self.freedom) if self.freedom else 1.0


def alerts(problem: Problem, sheet: Sheet, history: History, believed: float) -> list[str]:
    """A warning for each contradiction. It names the rows that fit worst under the `believed` gain."""
    fit = Fit.of(sheet, history)
    found = []
    if len(fit.cells):
        scatter = _noise(problem, fit) or _outlier(fit)
        found = [text for text in (scatter, _gain(problem, fit), _pattern(history, fit)) if text]
    if found:
        found[-1] += f" Do not trust the belief until this is settled. {_worst_rows(sheet, fit, believed)}"
    return found + outliers.alerts(problem, sheet) + _efforts(problem, sheet)


def _noise(problem: Problem, fit: Fit) -> str | None:
    if fit.noise < FAR and (fit.noise > 1 / FAR or fit.freedom < FEW):
        return None
    squares = fit.residuals @ fit.residuals
    if min(special.chdtr(fit.freedom, squares), special.chdtrc(fit.freedom, squares)) > LEVEL:
        return None
    return (
        f"The surveys scatter as if sigma were {readable(fit.noise * problem.sigma, 2)}, and the model has "
        f"{readable(problem.sigma)}. Check sigma, the units of the states, and the rows for slips."
    )


def _outlier(fit: Fit) -> str | None:
    farthest = abs(fit.residuals).max()
    if len(fit.residuals) * _both_tails(farthest / min(max(fit.noise, 1), FAR)) > LEVEL:
        return None
    return (
        f"A survey lies {farthest:,.1f} standard deviations from the model's forecast. Check it for a slip."
    )


def _gain(problem: Problem, fit: Fit) -> str | None:
    if not fit.slopes.any():
        return None
    error = max(fit.noise, 1) / math.sqrt(fit.slopes @ fit.slopes)
    distances = (fit.gain - problem.prior.values) / error
    if problem.prior.is_continuous:
        probability = 2 * min(
            problem.prior.probabilities @ special.ndtr(side * distances) for side in (-1, 1)
        )
    else:
        probability = _both_tails(abs(distances).min())
    if probability > LEVEL:
        return None
    return (
        f"No g that the prior allows explains the surveys: they point to {readable(fit.gain, 3)}, with a "
        f"standard error of {readable(error, 2)}. Widen the prior, or check the dynamics and the units of "
        "the efforts."
    )


def _pattern(history: History, fit: Fit) -> str | None:
    """Wrong dynamics leave residuals that are off centre, or that follow the state, and so bias the gain."""
    steps, sites = fit.cells.T
    centres = history.forecasts.centre[steps, sites]
    patterns = np.column_stack([np.ones(len(centres)), (centres - centres.mean()) / (centres.std() or 1.0)])
    patterns /= fit.deviations[:, None] / fit.deviations.min()
    if fit.slopes.any():
        patterns -= np.outer(fit.slopes, fit.slopes @ patterns) / (fit.slopes @ fit.slopes)
    directions, spreads, _ = np.linalg.svd(patterns, full_matrices=False)
    explained = fit.residuals @ directions[:, spreads > LEAST_SPREAD] / max(fit.noise, 1)
    if not len(explained) or special.chdtrc(len(explained), explained @ explained) > LEVEL:
        return None
    return (
        "The model's misses follow a pattern that no g removes: its forecasts are off at all sites alike, or "
        "by more at higher or lower states. Check the part of the dynamics that does not hold g."
    )


def _worst_rows(sheet: Sheet, fit: Fit, believed: float) -> str:
    misses = fit.residuals + (fit.gain - believed) * fit.slopes
    rows = []
    for i in np.argsort(-abs(misses), kind="stable")[:WORST_ROWS]:
        step, site = fit.cells[i]
        found = sheet.states[step, site]
        expected = found - misses[i] * fit.deviations[i]
        place = sheet.place(step, site)
        rows.append(f"{place} has {readable(found, 3)} where {readable(expected, 3)} was expected")
    return f"The worst fits in {sheet.source.name}: {'; '.join(rows)}."


def _efforts(problem: Problem, sheet: Sheet) -> list[str]:
    """Efforts in the wrong unit would fit as well as any, with a gain in the wrong unit."""
    efforts = sheet.efforts
    excess = abs(efforts - np.clip(efforts, problem.low, problem.high))
    places = [sheet.place(*cell) for cell in np.argwhere(excess > ROUNDING * abs(efforts)) if efforts[*cell]]
    if not places:
        return []
    low, high = (readable(end).replace(",", "") for end in (problem.low, problem.high))  # as a plan has them
    return [
        f"Some efforts in {sheet.source.name} lie outside U = [{low}, {high}]: "
        f"{some(places)}. Check their unit, and the rows for a stray comma."
    ]


def _both_tails(distance: float) -> float:
    return 2 * special.ndtr(-distance)
