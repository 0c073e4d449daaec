"""One step of the market for information: what each axis does at some prices.

Each belief has a market of its own. Within it, an axis pays its group's price for each unit of effort that it
buys, and earns the prices of all the other axes for each unit that it makes. Both are multiplied by a
tariff, which depends on the total of the two efforts. Under a real policy all the axes share that total.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.jit import formula, kernel
from .._support.lanes import WIDTH, Number, load, store, zero_like
from .minimise import Minimum, Search, least_of

KNOTS = 6  # of the tariff, evenly spaced in the asinh of the total effort. It is flat beyond the last


class Floor(NamedTuple):
    """What is traded on one step, and by whom."""

    outlooks: Array  # (groups, beliefs, actions, efforts, states) the cost before any payment
    crowds: Array  # (groups, beliefs, states) where a group's axes are, given the belief
    sizes: Array  # (groups,)
    efforts: Array  # (efforts,) on offer
    effort_places: Array  # their asinh, in which a parabola follows the saturating worth of information
    actions: Array  # (actions,)
    made: Array  # (actions, states) the effort of each action
    places: Array  # (actions, efforts, states or 1) of the total effort, among the knots
    typical_effort: float  # the scale of each asinh
    knot_gap: float  # in the asinh
    search: Search


class Response(NamedTuple):
    """Of one group at one belief, and the room to find it."""

    costs: Array  # a flat outlook, with the payments
    acting: Minimum  # (1, efforts * states) over the actions
    buying: Minimum  # (1, states) and then over the efforts
    free: Array  # zeros
    demand: Array  # (KNOTS,) the mean effort that is bought, times each knot's part in the tariff
    supply: Array  # (KNOTS,) and that is made

    @classmethod
    def blank(cls, floor: Floor) -> "Response":
        *_, actions, efforts, states = floor.outlooks.shape
        return cls(
            costs=np.empty(actions * efforts * states),
            acting=Minimum.blank(1, efforts * states),
            buying=Minimum.blank(1, states),
            free=np.zeros(max(actions, efforts)),
            demand=np.empty(KNOTS),
            supply=np.empty(KNOTS),
        )


@kernel
def respond(floor: Floor, group: int, b: int, quote: Array, first: int, end: int, out: Response) -> float:
    """Fill in a group's response at the states from `first` to `end`, and return its crowd's mean cost.

    A quote is the tariff at each knot, and then each group's price for a whole step.
    """
    _, _, actions, efforts, _ = floor.outlooks.shape
    width = end - first
    _charge(floor, group, b, quote, first, width, out.costs)
    acting, buying = out.acting, out.buying
    by_action = out.costs[: actions * efforts * width].reshape(actions, -1)
    least_of(by_action, out.free, floor.actions, floor.search, acting, 0)
    by_effort = acting.values[0, : efforts * width].reshape(efforts, -1)
    least_of(by_effort, out.free, floor.effort_places, Search.PARABOLA, buying, 0)

    for knot in range(KNOTS):
        out.demand[knot] = out.supply[knot] = 0.0
    cost = 0.0
    for j, x in enumerate(range(first, end)):
        chance = floor.crowds[group, b, x]
        cost += chance * buying.values[0, j]
        chosen = int(buying.choices[0, j]) * width + j
        bought = floor.typical_effort * math.sinh(buying.controls[0, j])
        made = _made(floor, int(acting.choices[0, chosen]), acting.controls[0, chosen], x)
        place = min(math.asinh((bought + made) / floor.typical_effort) / floor.knot_gap, KNOTS - 1)
        for knot in range(KNOTS):
            part = chance * quote[knot] * max(0.0, 1 - abs(place - knot))
            out.demand[knot] += part * bought
            out.supply[knot] += part * made
    return cost


@formula
def earnings(sizes: Array, quote: Array, group: int) -> float:
    """The prices of all the axes but one of this group."""
    total = -quote[KNOTS + group]
    for other in range(len(sizes)):
        total += sizes[other] * quote[KNOTS + other]
    return total


@formula
def _charge(floor: Floor, group: int, b: int, quote: Array, first: int, width: int, costs: Array) -> None:
    """Fill in the costs (actions, efforts, width), payments included."""
    outlook = floor.outlooks[group, b]
    actions, efforts, states = outlook.shape
    pays, earns = quote[KNOTS + group], earnings(floor.sizes, quote, group)
    varies = floor.places.shape[-1] > 1
    for a in range(actions):
        for w in range(efforts):
            row = a * efforts + w
            paid = pays * floor.efforts[w]
            tariff = _tariff(quote, zero_like(load(costs, 0, 1)) + floor.places[a, w, 0])
            for j in range(0, width, WIDTH):
                if varies:
                    tariff = _tariff(quote, load(floor.places, row * states + first + j, width - j))
                income = earns * load(floor.made, a * states + first + j, width - j)
                cost = load(outlook, row * states + first + j, width - j)
                store(costs, row * width + j, width - j, cost + tariff * (paid - income))


@formula
def _tariff(quote: Array, place: Number) -> Number:
    """In a straight line from each knot to the next."""
    tariff = zero_like(place) + quote[0]
    for knot in range(1, KNOTS):
        tariff += (quote[knot] - quote[knot - 1]) * min(max(place - (knot - 1), 0.0), 1.0)
    return tariff


@formula
def _made(floor: Floor, a: int, action: float, x: int) -> float:
    """The effort of an action near the a-th, on the parabola that the minimum was found on."""
    actions, made = floor.actions, floor.made
    if action == actions[a]:
        return made[a, x]
    middle = min(max(a, 1), len(actions) - 2)
    left, right = middle - 1, middle + 1
    before = (made[middle, x] - made[left, x]) / (actions[middle] - actions[left])
    after = (made[right, x] - made[middle, x]) / (actions[right] - actions[middle])
    bend = (after - before) / (actions[right] - actions[left])
    return max(0.0, made[left, x] + (action - actions[left]) * (before + bend * (action - actions[middle])))
