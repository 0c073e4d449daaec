"""`python -m tools.flips [NAME ...]` flips each sign and constant in the chapters' code, one at a time.

An assertion in the rest of the chapter must then fail. A flip that it survives is printed. It wants a check,
or else its reason in harmless_flips.toml. A flip that stops the code from running tests no assertion, and is
counted apart. One that ends in any other way, as by running out of time or memory, is printed too.
"""

import ast
import contextlib
import enum
import functools
import io
import os
import pickle
import signal
import sys
import tomllib
import types
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import jupytext

from . import lambdify, mutations, processes, tangle

NOT_FLIPPED = {"parameters", "claims"}  # the tags of cells that derive and solve nothing
REMEMBERED = (
    "advise",
    "lower_bound",
    "optimum",
    "plan",
    "pontryagin",
    "simulate",
    "solve",
    "value_of_information",
)
HARMLESS = Path(__file__).with_name("harmless_flips.toml")
PATIENCE = 120  # seconds for each flip

Names = dict[str, Any]

_models: dict[bytes, Any] = {}


class Cell(NamedTuple):
    code: str
    tags: frozenset[str] = frozenset()


class Outcome(enum.IntEnum):
    """Each is the exit status of a fork."""

    SURVIVED = 0
    CAUGHT = 10
    INVALID = 11
    UNDECIDED = 12


class Verdict(NamedTuple):
    flip: mutations.Flip
    outcome: Outcome


def verdicts(cells: list[Cell]) -> Iterator[Verdict]:
    """Each flip runs in a fork, from the state in which the cells before it leave the chapter."""
    names: Names = {"__name__": "chapter"}
    for i, cell in enumerate(cells):
        flips = [] if cell.tags & NOT_FLIPPED else list(mutations.flips(cell.code))
        if flips and _outcome(cells[i:], names) != Outcome.SURVIVED:
            raise RuntimeError(f"The chapter fails with no flip, from this cell on:\n{cell.code}")
        for flip in flips:
            rest = [cell._replace(code=ast.unparse(flip.tree)), *cells[i + 1 :]]
            yield Verdict(flip, _outcome(rest, names))
        _run([cell], names)


def _outcome(cells: list[Cell], names: Names) -> Outcome:
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return Outcome(status) if status in list(Outcome) else Outcome.UNDECIDED
    signal.alarm(PATIENCE)
    try:
        with mock.patch("shutil.rmtree"):  # the next fork needs the chapter's files too
            _run(cells, names, derives_again=tangle.TAG in cells[0].tags)
    except AssertionError:
        os._exit(Outcome.CAUGHT)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        # As from a wrong index, a complex root, or several solutions in place of one.
        os._exit(Outcome.INVALID)
    except BaseException:
        os._exit(Outcome.UNDECIDED)
    os._exit(Outcome.SURVIVED)


def _run(cells: list[Cell], names: Names, derives_again: bool = False) -> None:
    for cell in cells:
        with contextlib.redirect_stdout(io.StringIO()):
            exec(cell.code, names)
        if derives_again and tangle.TAG in cell.tags and "equations" in names:
            names["equations"] = _regenerated(names, tangle.names_bound(cell.code))
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")


def _regenerated(names: Names, defined: set[str]) -> types.SimpleNamespace:
    """As after `make equations`. Or a flip in the model would be caught only for differing from the old."""
    formulas = {name: names[name] for name in defined if isinstance(names.get(name), names["Formula"])}
    functions = vars(names["equations"]) | {"__package__": "dualpkg"}
    exec(lambdify.source(formulas), functions)
    return types.SimpleNamespace(**functions)


def _remembering(function: Callable[..., Any]) -> Callable[..., Any]:
    """So that a flip pays only for the calls that it changes."""
    from dualpkg import AdaptiveModel, Policy, Problem

    def first_like(argument: Any) -> Any:
        """Results can be paired only if they are for the very same model."""
        if isinstance(argument, AdaptiveModel):
            return _models.setdefault(pickle.dumps(argument.arguments), argument)
        return argument

    def identity(argument: Any) -> Any:
        if isinstance(argument, Policy | AdaptiveModel):
            return id(argument)
        if isinstance(argument, Path):
            return argument.name, argument.read_bytes()  # a chapter may write the same file again
        return argument.key() if isinstance(argument, Problem) else argument

    answers: dict[bytes, tuple[Any, Any]] = {}

    @functools.wraps(function)
    def remembered(*arguments: Any, **options: Any) -> Any:
        arguments = tuple(map(first_like, arguments))
        try:
            key = pickle.dumps([*map(identity, arguments), options])
        except Exception:  # such as an executor
            return function(*arguments, **options)
        if key in answers:
            return answers[key][0]
        answer = function(*arguments, **options)
        if getattr(answer, "converged", True):  # or else the chapter may be waiting for its warning
            answers[key] = answer, arguments  # which keeps a policy's id from being reused
        return answer

    return remembered


def chapter_verdicts(name: str) -> list[Verdict]:
    import dualpkg

    for each in REMEMBERED:
        setattr(dualpkg, each, _remembering(getattr(dualpkg, each)))
    os.chdir(processes.ROOT / "book")
    cells = [
        Cell(cell.source, frozenset(cell.metadata.get("tags", [])))
        for cell in jupytext.read(f"{name}.md").cells
        if cell.cell_type == "code"
    ]
    _run(cells, {"__name__": "chapter"})  # it must pass as it stands, and the forks inherit what it solved
    return list(verdicts(cells))


def main(chosen: list[str]) -> None:
    known = sorted(path.stem for path in processes.ROOT.glob("book/*.md"))
    if unknown := set(chosen) - set(known):
        sys.exit(f"There is no chapter {min(unknown)!r}: choose from {', '.join(known)}.")
    os.environ.update(processes.SETTINGS | processes.SHARING, MPLBACKEND="agg", NUMBA_NUM_THREADS="1")
    os.environ.update(DUALPKG_PROGRESS="0", PYTHONWARNINGS="ignore")
    names = chosen or known
    reasons = tomllib.loads(HARMLESS.read_text(encoding="utf-8")).values()
    faults = []
    with ProcessPoolExecutor(processes.PROCESSES, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, found in zip(names, pool.map(chapter_verdicts, names), strict=True):
            counts = Counter(outcome for _, outcome in found)
            print(
                f"{name}:", ", ".join(f"{counts[each]} {each.name.lower()}" for each in Outcome), flush=True
            )
            missed = [flip for flip, outcome in found if outcome == Outcome.SURVIVED]
            undecided = [flip for flip, outcome in found if outcome == Outcome.UNDECIDED]
            faults += [f"{name} crashes or hangs on `{flip.flipped}`, in: {flip.line}" for flip in undecided]
            harmless = {each for reason in reasons for each in reason.get(name, [])}
            faults += [
                f"{name} survives `{flip.flipped}`, in: {flip.line}"
                for flip in missed
                if flip.flipped not in harmless
            ]
            gone = harmless - {flip.flipped for flip in missed}
            faults += [f"{name} no longer survives `{each}`: take it out of {HARMLESS.name}" for each in gone]
    sys.exit("\n".join(faults) or 0)


if __name__ == "__main__":
    main(sys.argv[1:])
