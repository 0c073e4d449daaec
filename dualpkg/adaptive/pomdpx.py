"""The tables in POMDPX, the XML format that SARSOP reads.

The variables are x, which is seen, d, which is not, and a reading. The format has no last step, so a horizon
becomes one more variable that is seen: a counter, after whose end nothing is earned.
"""

import html
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy import linalg

from .._support import checks
from .._support.arrays import Array
from .planning.tables import Stage, Tables
from .planning.tabulation import Tabulator

LARGEST_DISCOUNT = 0.99  # SARSOP needs one below 1. With a horizon, the rewards make up the difference

Entries = Iterable[tuple[str, Array]]  # an instance of a table's variables, and the numbers there


def write(path: str | os.PathLike[str], tabulator: Tabulator) -> None:
    if tabulator.revealing:
        checks.warn(
            f"The file rounds {' and '.join(tabulator.revealing)} to the grid, so its exact value does not "
            "reveal the model there. Another solver's optimum may fall short of ours."
        )
    parts = _document(tabulator.tables(), tabulator.reading_table(), str(tabulator.grid))
    with Path(path).open("w", encoding="ascii", errors="xmlcharrefreplace") as file:
        file.writelines(part + "\n" for part in parts)


def _document(tables: Tables, readings: Array, description: str) -> Iterator[str]:
    nodes, actions, size = tables.shape
    horizon = tables.horizon
    discount = min(tables.discount, LARGEST_DISCOUNT) if horizon else tables.discount
    yield '<?xml version="1.0" encoding="ISO-8859-1"?>\n<pomdpx version="1.0" id="dualpkg">'
    yield f"<Description>{html.escape(description)}</Description>\n<Discount>{discount!r}</Discount>"
    yield "<Variable>"
    for name, count in {"t": horizon and horizon + 2, "x": nodes, "d": size}.items():
        if count:
            attributes = f'vnamePrev="{name}0" vnameCurr="{name}1" fullyObs="{str(name != "d").lower()}"'
            yield f"<StateVar {attributes}><NumValues>{count}</NumValues></StateVar>"
    yield f'<ObsVar vname="reading"><NumValues>{readings.shape[-1]}</NumValues></ObsVar>'
    yield f'<ActionVar vname="action"><NumValues>{actions}</NumValues></ActionVar>'
    yield '<RewardVar vname="reward"/>\n</Variable>'

    yield "<InitialStateBelief>"
    if horizon:
        yield from _table("t0", "null", [("-", np.eye(horizon + 2)[0])])
    yield from _start(tables.start)
    yield "</InitialStateBelief>\n<StateTransitionFunction>"
    if horizon:
        yield from _table(
            "t1", "t0", ((f"s{t} s{min(t + 1, horizon + 1)}", np.ones(1)) for t in range(horizon + 2))
        )
    yield from _transitions(tables)
    yield "</StateTransitionFunction>\n<ObsFunction>"
    yield from _table("reading", "action x1 d1", _rows(readings, "a{} s{} s{} -"))
    yield "</ObsFunction>\n<RewardFunction>"
    yield from _rewards(tables, discount)
    yield "</RewardFunction>\n</pomdpx>"


def _start(start: Array) -> Iterator[str]:
    seen, hidden = start.sum(axis=1), start.sum(axis=0)
    yield from _table("x0", "null", [("-", seen)])
    if np.allclose(start, np.outer(seen, hidden)):
        yield from _table("d0", "null", [("-", hidden)])
    else:
        given_x = np.array([row / row.sum() if row.any() else hidden for row in start])
        yield from _table("d0", "x0", _rows(given_x, "s{} -"))


def _transitions(tables: Tables) -> Iterator[str]:
    nodes, actions, size = tables.shape
    is_timed = len(tables.stages) > 1
    steps = range(len(tables.stages) + 2) if is_timed else range(1)  # nothing counts after the last
    stages = [(f"s{t} " if is_timed else "", tables.stage(t)) for t in steps]
    parents = "t0 x0 action d0" if is_timed else "x0 action d0"

    def each(table_of: Callable[[Stage, int], Array]) -> Entries:
        for (step, stage), row in itertools.product(stages, range(nodes * actions)):
            yield from _rows(table_of(stage, row), f"{step}s{row // actions} a{row % actions} s{{}} -")

    yield from _table("x1", parents, each(_next_node))
    if tables.has_latent_states:
        yield from _table("d1", parents, each(_next_hidden))
    else:
        yield from _table("d1", "d0", _rows(np.eye(size), "s{} -"))


def _next_node(stage: Stage, row: int) -> Array:
    outcomes = slice(stage.first[row], stage.first[row + 1])
    table = stage.likelihoods[outcomes].T @ stage.spread[stage.landings[outcomes]]
    return table / table.sum(axis=1, keepdims=True)


def _next_hidden(stage: Stage, row: int) -> Array:
    assert stage.moves is not None
    return linalg.block_diag(*stage.moves[row])


def _rewards(tables: Tables, discount: float) -> Iterator[str]:
    def entries(step: str, rewards: Array) -> Entries:
        return _rows(rewards, step + "s{} a{} -")

    if tables.horizon is None:
        return _table("reward", "x0 action d0", entries("", tables.stage(0).rewards))
    terminal = np.broadcast_to(tables.terminal[:, None], tables.shape)
    by_step = [*(tables.stage(t).rewards for t in range(tables.horizon)), terminal]
    scaled = (
        entries(f"s{t} ", rewards * (tables.discount / discount) ** t) for t, rewards in enumerate(by_step)
    )
    return _table("reward", "t0 x0 action d0", itertools.chain.from_iterable(scaled))


def _rows(table: Array, instance: str) -> Entries:
    return ((instance.format(*index), table[index]) for index in np.ndindex(table.shape[:-1]))


def _table(variable: str, parents: str, entries: Entries) -> Iterator[str]:
    kind, numbers = ("Func", "ValueTable") if variable == "reward" else ("CondProb", "ProbTable")
    yield f'<{kind}><Var>{variable}</Var><Parent>{parents}</Parent><Parameter type="TBL">'
    for instance, values in entries:
        text = " ".join(f"{value:.12g}" for value in values.tolist())
        yield f"<Entry><Instance>{instance}</Instance><{numbers}>{text}</{numbers}></Entry>"
    yield f"</Parameter></{kind}>"
