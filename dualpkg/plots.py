"""One figure style, and the figures that results draw of themselves."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from .belief import Prior
from .checks import Array
from .problem import Problem
from .results import Paths, Result

# Okabe and Ito's colour-blind-safe palette: one colour for each method, everywhere.
COLORS = {
    "sweep": "#0072B2",
    "dp": "#D55E00",
    "optimal": "#000000",
    "priced": "#009E73",
    "passive": "#8A8A8A",
    "dither": "#E69F00",
    "thompson": "#CC79A7",
    "scenario-mpc": "#56B4E9",
}
STYLE: Any = {
    "figure.figsize": (7.2, 3.2),
    "figure.dpi": 130,
    "figure.facecolor": "white",  # opaque, so that a figure reads the same on a dark page
    "figure.constrained_layout.use": True,
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": plt.cycler(color=[COLORS[m] for m in ("sweep", "dp", "priced", "thompson", "dither")]),
    "legend.frameon": False,
    "image.cmap": "viridis",
}
MOST_AXES_SHOWN = 3


def use_style() -> None:
    plt.rcParams.update(STYLE)


def band(ax: Any, t: Array, samples: Array, color: str, label: str | None = None, shown: int = 3) -> None:
    """The median over runs, the band from the 5th to the 95th percentile, and the first few runs."""
    low, median, high = np.percentile(samples, [5, 50, 95], axis=0)
    ax.fill_between(t, low, high, color=color, alpha=0.18, linewidth=0)
    if shown:
        ax.plot(t, samples[:shown].T, color=color, linewidth=0.5, alpha=0.6)
    ax.plot(t, median, color=color, linewidth=2, label=label)


def _worlds(prior: Prior, gains: Array) -> dict[str, Array]:
    """The runs with each true gain, largest first. Many gains are split in two at their mean."""
    if len(prior.values) <= 3:
        return {f"true g = {g:+g}".replace("-", "−"): gains == g for g in prior.values[::-1]}
    middle = prior.mean
    return {f"true g > {middle:z.2f}": gains > middle, f"true g ≤ {middle:z.2f}": gains <= middle}


def paths(problem: Problem, kept: Paths, method: str) -> Any:
    """States, controls and belief over time, split by the true gain."""
    prior, shown, signs = problem.prior, min(problem.N, MOST_AXES_SHOWN), problem.is_two_signs
    mean = np.column_stack([prior.moments(S, I)[0] for S, I in zip(kept.S.T, kept.I.T, strict=True)])
    panels = {"belief $y$ that $g = +1$": (mean + 1) / 2} if signs else {"posterior mean of $g$": mean}
    layout: Any = []
    for i in range(shown):
        index = f"_{i + 1}" if shown > 1 else ""
        layout.append([f"state $x{index}$", f"control $u{index}$", next(iter(panels))])
        panels |= dict(zip(layout[-1], (kept.x[..., i], kept.u[..., i]), strict=False))
    worlds = _worlds(prior, kept.gain)
    tones = [COLORS.get(method, "C0"), *["#7B3294", "0.35"][3 - len(worlds) :]]
    with plt.rc_context(STYLE):
        figure, axes = plt.subplot_mosaic(layout, figsize=(8, 0.9 + 1.9 * shown), sharex=True)
        for label, samples in panels.items():
            axes[label].set(ylabel=label, xlabel="time $t$" if label in layout[-1] else "")
            for (name, runs), tone in zip(worlds.items(), tones, strict=True):
                if runs.any():
                    band(axes[label], kept.t[: samples.shape[1]], samples[runs], tone, name, shown=1)
        figure.legend(*axes[label].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return _shown_once(figure)


def costs(result: Result) -> Any:
    """A histogram of the runs' costs."""
    with plt.rc_context(STYLE):
        figure, ax = plt.subplots()
        ax.hist(result.costs, bins=40 if np.ptp(result.costs) else 1, color=COLORS.get(result.method, "C0"))
        ax.axvline(result.mean, color="0.3", linestyle="--", label="mean")
        ax.set(xlabel=f"cost of a run under {result.method}", ylabel="runs")
        ax.legend()
    return _shown_once(figure)


def _shown_once(figure: Any) -> Any:
    if "inline" in plt.get_backend():  # a notebook would show it as the cell's value and again at its end
        plt.close(figure)
    return figure
