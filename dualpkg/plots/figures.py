"""Figures of a simulation's runs."""

from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._support.arrays import Array
from .style import STYLE, color_of

MOST_AXES_SHOWN = 3
MOST_SCENARIOS = 3  # true gains that are told apart by colour
PURPLE = "#7B3294"  # for the middle one of three gains. The largest has its method's colour
GREY = "0.35"  # for the smallest gain
HISTOGRAM_BINS = 40
ROUNDING = 1e-9  # a mean this small, against the range of the gains, is zero


class Panel(NamedTuple):
    label: str
    samples: Array  # (runs, steps)


def band(ax: Axes, t: Array, samples: Array, color: str, label: str | None = None, shown: int = 3) -> None:
    """Draw `samples` (runs, times): their median, their 5th to 95th percentiles, and the first few runs."""
    low, median, high = np.percentile(samples, [5, 50, 95], axis=0)
    ax.fill_between(t, low, high, color=color, alpha=0.18, linewidth=0)
    if shown:
        ax.plot(t, samples[:shown].T, color=color, linewidth=0.5, alpha=0.6)
    ax.plot(t, median, color=color, linewidth=2, label=label)


def by_true_gain(gains: Array, possible: Array, mean: float) -> dict[str, Array]:
    """A label and a mask of the runs for each possible gain, largest first. Many are split at their mean."""
    if len(possible) <= MOST_SCENARIOS:
        plus = "+" if possible.min() < 0 else ""
        return {
            f"true g = {plus if g > 0 else ''}{g:zg}".replace("-", "−"): gains == g for g in possible[::-1]
        }
    shown = mean if abs(mean) > ROUNDING * np.ptp(possible) else 0.0
    split = np.format_float_positional(shown, precision=3, fractional=False, trim="-").replace("-", "−")
    return {f"true g > {split}": gains > mean, f"true g ≤ {split}": gains <= mean}


def belief_panel(mean_gain: Array, is_two_signs: bool) -> Panel:
    if is_two_signs:
        return Panel("belief $y$ that $g = +1$", (mean_gain + 1) / 2)
    return Panel("posterior mean of $g$", mean_gain)


def paths(t: Array, x: Array, u: Array, belief: Panel, scenarios: dict[str, Array], method: str) -> Figure:
    """States x and controls u, each (runs, steps, N), and the belief, with a colour for each scenario."""
    shown = min(x.shape[-1], MOST_AXES_SHOWN)
    panels = [belief]
    layout: list[Any] = []
    for i in range(shown):
        subscript = f"_{i + 1}" if shown > 1 else ""
        state = Panel(f"state $x{subscript}$", x[..., i])
        control = Panel(f"control $u{subscript}$", u[..., i])
        panels += [state, control]
        layout.append([state.label, control.label, belief.label])
    colors = (
        [color_of(method), PURPLE, GREY] if len(scenarios) == MOST_SCENARIOS else [color_of(method), GREY]
    )

    with plt.rc_context(STYLE):
        figure, axes = plt.subplot_mosaic(layout, figsize=(8, 0.9 + 1.9 * shown), sharex=True)
        for label, samples in panels:
            axes[label].set(ylabel=label, xlabel="time $t$" if label in layout[-1] else "")
            times = t[: samples.shape[1]]
            for (name, runs), color in zip(scenarios.items(), colors, strict=False):
                if runs.any():
                    band(axes[label], times, samples[runs], color, name, shown=1)
        legend = axes[belief.label].get_legend_handles_labels()
        figure.legend(*legend, loc="outside upper right", ncols=MOST_SCENARIOS)
    return shown_once(figure)


def bands(panels: list[Panel], method: str) -> Figure:
    """A panel for each quantity, over whole steps."""
    columns = min(len(panels), MOST_AXES_SHOWN)
    rows = -(-len(panels) // columns)
    with plt.rc_context(STYLE):
        figure = plt.figure(figsize=(8, 0.4 + 1.9 * rows))
        for place, (label, samples) in enumerate(panels, start=1):
            ax = figure.add_subplot(rows, columns, place, xlabel="step")
            ax.set_ylabel(label, parse_math=False)
            band(ax, np.arange(samples.shape[1]), samples, color_of(method), shown=1)
    return shown_once(figure)


def costs(samples: Array, method: str, objective: str = "cost") -> Figure:
    """A histogram of the runs' costs."""
    with plt.rc_context(STYLE):
        figure, ax = plt.subplots()
        ax.hist(samples, bins=HISTOGRAM_BINS if np.ptp(samples) else 1, color=color_of(method))
        ax.axvline(samples.mean(), color="0.3", linestyle="--", label="mean")
        ax.set(xlabel=f"{objective} of a run under {method}", ylabel="runs")
        ax.legend()
    return shown_once(figure)


def shown_once(figure: Figure) -> Figure:
    if "inline" in plt.get_backend():  # a notebook would show it as the cell's value and again at its end
        plt.close(figure)
    return figure
