"""What is measured."""

from typing import NamedTuple

from .._support.checks import Interval


class Scales(NamedTuple):
    """An effort is the square of a lever: information grows in proportion to it."""

    states: Interval  # where a sensible policy takes the state
    controls: Interval  # the part of the bounds that it has any use for
    typical_control: float
    typical_lever: float
    largest_lever: float
    response_time: float  # the noise over this long sets the finest detail that matters in the state
    curvature: float  # of the cost in one step's control
    effort_price: float  # about what a unit of effort costs in a unit of time
