"""One look for every figure."""

from typing import Any

import matplotlib.pyplot as plt

# Okabe and Ito's colour-blind-safe palette, and a purple: one colour for each method, everywhere.
COLORS = {
    "sweep": "#0072B2",
    "dp": "#D55E00",
    "optimal": "#000000",
    "priced": "#009E73",
    "joint": "#6A3D9A",
    "passive": "#8A8A8A",
    "dither": "#E69F00",
    "thompson": "#CC79A7",
    "scenario-mpc": "#56B4E9",
}
CYCLE = [COLORS[method] for method in ("sweep", "dp", "priced", "thompson", "dither")]
STYLE: dict[Any, Any] = {
    "figure.figsize": (7.2, 3.2),
    "figure.dpi": 130,
    "figure.facecolor": "white",  # opaque, so that a figure reads the same on a dark page
    "figure.constrained_layout.use": True,
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": plt.cycler(color=CYCLE),
    "legend.frameon": False,
    "image.cmap": "viridis",
}


def use_style() -> None:
    """Draw every later Matplotlib figure in the book's style."""
    plt.rcParams.update(STYLE)


def color_of(method: str) -> str:
    """A policy of the user's own takes the first colour of the cycle."""
    return COLORS.get(method, "C0")
