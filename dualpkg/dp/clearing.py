"""One step of the market for information: what each axis does at some prices, and the prices that clear it.

Each belief has a market of its own. Within it, a group of axes pays its price for each unit of effort that
it buys, and earns the prices of all the other axes for each unit that it makes.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support import cores
from .._support.arrays import Array
from .._support.jit import formula, kernel
from .._support.lanes import WIDTH, load, store
from .minimise import Minimum, least_of

MOST_ROUNDS = 30
SETTLED = 0.004  # a change in a log-price that is too small to matter
OUTLYING = 1e-4  # the share of a crowd at each end that has no say in the prices
FIRST_STRIDE = 0.15  # in a log-price
LONGEST_STRIDE = 3.0
LENGTHEN, SHORTEN = 1.6, 0.45  # a stride, if the excess demand kept its sign or else changed it
LEAST_SHARE = 1e-3  # of the dearest group's price
COST_OF_A_VALUE = 100  # in multiplications, over all the rounds

DEMAND, SUPPLY = range(2)
LOG, STRIDE, LEVEL = 0, 1, 0


class Floor(NamedTuple):
    """What is traded on one step, and by whom. Prices are for a whole step."""

    outlooks: Array  # (groups, beliefs, actions, efforts, states) the cost before any payment
    crowds: Array  # (groups, beliefs, states) where a group's axes are, given the belief
    sizes: Array  # (groups,)
    efforts: Array  # (efforts,) on offer
    actions: Array  # (actions,)
    made: Array  # (actions, states) the effort of each action
    between_actions: bool
    least_price: float
    tolerance: float  # a rise in the bound by this share of it is not worth another round


class Trades(NamedTuple):
    """Each has shape (groups, beliefs, states). The choices are indices, as floats."""

    values: Array
    effort_choices: Array
    own_choices: Array
    controls: Array


class Room(NamedTuple):
    """A core's workspace."""

    earned: Array  # a flat outlook, less what the action earns
    acting: Minimum  # (1, efforts * states) over the actions
    buying: Minimum  # (1, states) and then over the efforts
    free: Array  # (actions,) of zeros
    paid: Array  # (efforts,)
    flows: Array  # (groups, 2) an axis's DEMAND and SUPPLY
    search: Array  # (groups + 1, 2) each LOG and STRIDE: the LEVEL of the prices, and then each group's share
    trial: Array  # (groups,) prices


def trade(floor: Floor, prices: Array, clear: bool) -> Trades:
    """At prices (groups, beliefs). If they are to `clear` the market, they are first moved until they do."""
    groups, beliefs, actions, efforts, states = floor.outlooks.shape
    trades = Trades(*np.empty((4, groups, beliefs, states)))

    def some_beliefs(part: slice) -> None:
        room = Room(
            earned=np.empty(actions * efforts * states),
            acting=Minimum.blank(1, efforts * states),
            buying=Minimum.blank(1, states),
            free=np.zeros(actions),
            paid=np.empty(efforts),
            flows=np.empty((groups, 2)),
            search=np.empty((groups + 1, 2)),
            trial=np.empty(groups),
        )
        _trade(floor, room, part.start, part.stop, clear, prices, trades)

    cores.each(some_beliefs, cores.parts(beliefs, work=COST_OF_A_VALUE * floor.outlooks.size))
    return trades


@kernel
def _trade(floor: Floor, room: Room, first: int, end: int, clear: bool, prices: Array, out: Trades) -> None:
    groups, _, _, _, states = floor.outlooks.shape
    for b in range(first, end):
        if clear:
            _clear(floor, room, b, prices[:, b])
        for group in range(groups):
            _respond(floor, room, b, group, prices[:, b], 0, states)
            for x in range(states):
                w = int(room.buying.choices[0, x])
                out.values[group, b, x] = room.buying.values[0, x]
                out.effort_choices[group, b, x] = w
                out.own_choices[group, b, x] = room.acting.choices[0, w * states + x]
                out.controls[group, b, x] = room.acting.controls[0, w * states + x]


@formula
def _clear(floor: Floor, room: Room, b: int, prices: Array) -> None:
    """Leave the prices with the highest bound that is met. Its slope in a price is the excess demand.

    That jumps, so only its sign is used. Supply answers to the prices' sum, so their level is kept apart.
    """
    search, trial, sizes = room.search, room.trial, floor.sizes
    groups = len(prices)
    search[LEVEL, LOG] = math.log(max(_sum(sizes, prices), floor.least_price))
    for group in range(groups):
        search[group + 1, LOG] = math.log(max(prices[group], floor.least_price))
    for each in range(groups + 1):
        search[each, STRIDE] = 0.0

    best = -np.inf
    has_turned = False
    for _ in range(MOST_ROUNDS):
        _quote(search, sizes, trial)
        value = all_made = 0.0
        for group in range(groups):
            first, end = _bulk(floor.crowds[group, b])
            value += sizes[group] * _respond(floor, room, b, group, trial, first, end)
            all_made += sizes[group] * room.flows[group, SUPPLY]
        if value > best:
            best = value
            for group in range(groups):
                prices[group] = trial[group]

        overall = at_stake = 0.0
        for group in range(groups):
            room.flows[group, DEMAND] -= all_made - room.flows[group, SUPPLY]  # no axis supplies itself
            overall += sizes[group] * trial[group] * room.flows[group, DEMAND]
            at_stake += sizes[group] * trial[group] * abs(room.flows[group, DEMAND])
        overall /= _sum(sizes, trial)
        if overall <= 0 and search[LEVEL, LOG] <= math.log(floor.least_price):
            break
        has_turned |= overall * search[LEVEL, STRIDE] < 0
        stride = _move(search[LEVEL], overall)
        for group in range(groups * (groups > 1)):
            stride = max(stride, _move(search[group + 1], room.flows[group, DEMAND] - overall) / 4)
        if stride < SETTLED or (has_turned and stride * at_stake < floor.tolerance * abs(value)):
            break


@formula
def _quote(search: Array, sizes: Array, prices: Array) -> None:
    """Fill in the prices that a search stands at."""
    dearest = -np.inf
    for group in range(len(prices)):
        dearest = max(dearest, search[group + 1, LOG])
    for group in range(len(prices)):
        search[group + 1, LOG] = max(search[group + 1, LOG] - dearest, math.log(LEAST_SHARE))
        prices[group] = math.exp(search[group + 1, LOG])
    scale = math.exp(search[LEVEL, LOG]) / _sum(sizes, prices)
    for group in range(len(prices)):
        prices[group] *= scale


@formula
def _move(search: Array, excess: float) -> float:
    """Take one stride with the excess demand, and return its length."""
    last = search[STRIDE]
    length = abs(last) * (LENGTHEN if last * excess > 0 else SHORTEN) if last else FIRST_STRIDE
    length = min(length, LONGEST_STRIDE)
    search[STRIDE] = math.copysign(length, excess)
    search[LOG] += search[STRIDE]
    return length


@formula
def _bulk(crowd: Array) -> tuple[int, int]:
    """The first state that is not outlying, and the one after the last."""
    first, end = 0, len(crowd)
    before, after = crowd[0], crowd[-1]
    while before < OUTLYING:
        first += 1
        before += crowd[first]
    while after < OUTLYING:
        end -= 1
        after += crowd[end - 1]
    return first, end


@formula
def _respond(floor: Floor, room: Room, b: int, group: int, prices: Array, first: int, end: int) -> float:
    """Fill in a group's best choices at some states, and its flows. Returns its crowd's mean cost."""
    outlook, crowd = floor.outlooks[group, b], floor.crowds[group, b]
    actions, efforts, states = outlook.shape
    width = end - first
    earns = _sum(floor.sizes, prices) - prices[group]
    for a in range(actions):
        for j in range(0, width, WIDTH):
            income = earns * load(floor.made[a], first + j, width - j)
            for w in range(efforts):
                row = a * efforts + w
                cost = load(outlook, row * states + first + j, width - j)
                store(room.earned, row * width + j, width - j, cost - income)
    for w in range(efforts):
        room.paid[w] = prices[group] * floor.efforts[w]

    acting, buying = room.acting, room.buying
    by_action = room.earned[: actions * efforts * width].reshape(actions, -1)
    least_of(by_action, room.free, floor.actions, floor.between_actions, acting, 0)
    by_effort = acting.values[0, : efforts * width].reshape(efforts, -1)
    least_of(by_effort, room.paid, floor.efforts, True, buying, 0)

    value = demand = supply = 0.0
    for j, x in enumerate(range(first, end)):
        chosen = int(buying.choices[0, j]) * width + j
        value += crowd[x] * buying.values[0, j]
        demand += crowd[x] * buying.controls[0, j]
        supply += crowd[x] * _made(floor, int(acting.choices[0, chosen]), acting.controls[0, chosen], x)
    room.flows[group, DEMAND], room.flows[group, SUPPLY] = demand, supply
    return value


@formula
def _made(floor: Floor, a: int, action: float, x: int) -> float:
    """The effort of an action near the a-th, on the parabola that the minimum was found on."""
    places, made = floor.actions, floor.made
    if action == places[a]:
        return made[a, x]
    middle = min(max(a, 1), len(places) - 2)
    left, right = middle - 1, middle + 1
    before = (made[middle, x] - made[left, x]) / (places[middle] - places[left])
    after = (made[right, x] - made[middle, x]) / (places[right] - places[middle])
    bend = (after - before) / (places[right] - places[left])
    return made[left, x] + (action - places[left]) * (before + bend * (action - places[middle]))


@formula
def _sum(sizes: Array, prices: Array) -> float:
    """Of every axis's price."""
    total = 0.0
    for group in range(len(sizes)):
        total += sizes[group] * prices[group]
    return total
