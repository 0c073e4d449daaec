"""The prices that clear one step's markets, which are those that give the highest bound.

The bound's slope in a price is the excess demand. That jumps, so the search follows its sign alone, with
a stride that grows until the sign turns and then shrinks.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support import cores
from .._support.arrays import Array
from .._support.jit import copy, formula, kernel
from .trading import KNOTS, Floor, Response, earnings, respond

MOST_ROUNDS = 40
FIRST_STRIDE = 0.15  # in a log
LONGEST_STRIDE = 2.0
LENGTHEN, SHORTEN = 1.4, 0.55  # a stride, if the slope kept its sign or else changed it
LEAST_SHARE = 1e-3  # of the dearest price, or of the highest tariff
OUTLYING = 2e-4  # the share of a crowd at each end that has no say in the prices
COST_OF_A_VALUE = 100  # in multiplications, over all the rounds

LEVEL = -1  # in a search, after a place for each entry of the quote


class Limits(NamedTuple):
    """Of a search. With no rounds, the quotes stay as they are."""

    rounds: int
    least_price: float
    tolerances: Array  # (beliefs,) a rise in the bound by this share of it is not worth another round


class Trades(NamedTuple):
    """Each has shape (groups, beliefs, states). The choices are indices, as floats."""

    values: Array
    effort_choices: Array
    own_choices: Array


class Search(NamedTuple):
    """Supply answers to the sum of the prices, so their LEVEL is searched for apart from their shares."""

    logs: Array
    strides: Array  # the last of each, with its sign
    slopes: Array  # of the bound, in each log
    quote: Array


def trade(floor: Floor, quotes: Array, limits: Limits) -> Trades:
    """Move the quotes (beliefs, entries) until they clear the markets, and return what is then done."""
    groups, beliefs, *_, states = floor.outlooks.shape
    trades = Trades(*np.empty((3, groups, beliefs, states)))
    parts = len(cores.parts(beliefs, work=COST_OF_A_VALUE * floor.outlooks.size))

    def some_beliefs(first: int) -> None:
        logs, strides, slopes = np.empty((3, KNOTS + groups + 1))
        search = Search(logs, strides, slopes, quote=np.empty(KNOTS + groups))
        _trade(floor, limits, first, parts, search, Response.blank(floor), quotes, trades)

    cores.each(some_beliefs, range(parts))  # in turns, since neighbouring beliefs take as long as each other
    return trades


@kernel
def _trade(
    floor: Floor,
    limits: Limits,
    first: int,
    every: int,
    search: Search,
    response: Response,
    quotes: Array,
    out: Trades,
) -> None:
    groups, beliefs, _, _, states = floor.outlooks.shape
    for b in range(first, beliefs, every):
        _clear(floor, limits, b, search, response, quotes[b])
        for group in range(groups):
            respond(floor, group, b, quotes[b], 0, states, response)
            for x in range(states):
                w = int(response.buying.choices[0, x])
                out.values[group, b, x] = response.buying.values[0, x]
                out.effort_choices[group, b, x] = w
                out.own_choices[group, b, x] = response.acting.choices[0, w * states + x]


@formula
def _clear(floor: Floor, limits: Limits, b: int, search: Search, response: Response, best: Array) -> None:
    """Replace the quote `best` by that with the highest bound that the search meets."""
    logs, strides, slopes, quote = search
    for i in range(len(best)):
        logs[i] = math.log(max(best[i], LEAST_SHARE * limits.least_price))
    logs[LEVEL] = math.log(max(earnings(floor.sizes, best, 0) + best[KNOTS], limits.least_price))
    for i in range(len(strides)):
        strides[i] = 0.0

    highest = -np.inf
    has_turned = False
    for _ in range(limits.rounds):
        _set_quote(search, floor.sizes)
        value = _appraise(floor, b, search, response)
        if value > highest:
            highest = value
            copy(quote, best)
        if slopes[LEVEL] <= 0 and logs[LEVEL] <= math.log(limits.least_price):  # nobody wants information
            break
        has_turned |= slopes[LEVEL] * strides[LEVEL] < 0
        in_sight = 0.0
        for i in range(len(logs)):
            strides[i] = _next_stride(strides[i], slopes[i])
            logs[i] += strides[i]
            in_sight += strides[i] * slopes[i]
        if in_sight < limits.tolerances[b] * abs(value) and (has_turned or slopes[LEVEL] <= 0):
            break


@formula
def _set_quote(search: Search, sizes: Array) -> None:
    logs, _, _, quote = search
    _share_out(logs[:KNOTS], quote[:KNOTS])
    _share_out(logs[KNOTS:LEVEL], quote[KNOTS:])
    scale = math.exp(logs[LEVEL]) / (earnings(sizes, quote, 0) + quote[KNOTS])
    for i in range(KNOTS, len(quote)):
        quote[i] *= scale


@formula
def _share_out(logs: Array, shares: Array) -> None:
    """The largest share is 1."""
    largest = logs[0]
    for log in logs:
        largest = max(largest, log)
    for i in range(len(logs)):
        logs[i] = max(logs[i] - largest, math.log(LEAST_SHARE))
        shares[i] = math.exp(logs[i])


@formula
def _appraise(floor: Floor, b: int, search: Search, response: Response) -> float:
    """Fill in the slopes at the search's quote, and return the bound for this belief's crowds."""
    _, _, slopes, quote = search
    sizes = floor.sizes
    for i in range(len(slopes)):
        slopes[i] = 0.0
    value = all_made = 0.0
    for group, size in enumerate(sizes):
        first, end = _bulk(floor.crowds[group, b])
        value += size * respond(floor, group, b, quote, first, end, response)
        pays, earns = quote[KNOTS + group], earnings(sizes, quote, group)
        for knot in range(KNOTS):
            bought, made = size * response.demand[knot], size * response.supply[knot]
            slopes[knot] += pays * bought - earns * made
            slopes[LEVEL] += pays * bought - earns * made
            slopes[KNOTS + group] += pays * (bought + made)  # no axis supplies itself
            all_made += made

    # A group's share rises at the others' expense.
    level = earnings(sizes, quote, 0) + quote[KNOTS]
    for group, size in enumerate(sizes):
        slopes[KNOTS + group] -= size * quote[KNOTS + group] * (all_made + slopes[LEVEL] / level)
    return value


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
def _next_stride(last: float, slope: float) -> float:
    if slope == 0:  # no axis trades at this knot
        return 0.0
    length = abs(last) * (LENGTHEN if last * slope > 0 else SHORTEN) if last else FIRST_STRIDE
    return math.copysign(min(length, LONGEST_STRIDE), slope)
