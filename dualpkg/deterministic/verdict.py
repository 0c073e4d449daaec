"""What a user is told about a solve that did not go well."""

import math

import numpy as np

from .._support import checks
from .._support.arrays import Array
from .faults import Fault, explain
from .search import curvature
from .search.corners import widely_rounded
from .search.passes import Model
from .search.rounds import evaluate
from .search.shooting import Attempt
from .search.starts import Task
from .search.tails import underflow
from .stating.statement import Statement

LONGEST_STEP = 1.0  # in the dynamics' shortest time scales. A longer one earns a warning
ADVISED_STEP = 0.5


def bad_guess(statement: Statement, task: Task, model: Model) -> ValueError:
    """The error for a model whose guess leaves the domain."""
    evaluate(model)
    fault = _fault(statement, task, model)
    cause = fault.message if fault else "its slope is infinite"
    return ValueError(
        f"The model is not finite along the first guess: {cause}. Give a guess= that keeps clear of this, "
        "define the model there, or use more steps."
    )


def judge(statement: Statement, task: Task, attempt: Attempt, times: Array) -> bool:
    """Whether it converged, with a warning if not. A path that is no answer to the model is an error."""
    _require_declared_signs(statement, task, attempt, times)
    fault = _fault(statement, task, attempt.model)
    if fault and (math.isnan(attempt.cost) or (attempt.rounds.is_stuck and fault.is_a_gap)):
        raise ValueError(
            f"The cost draws the path out of the model's domain: {fault.message}. Keep it clear of this "
            "with limits=, or define the model there."
        )
    if attempt.shortfall > task.tolerance:
        checks.warn(_infeasibility(statement, attempt, times))
        return False

    _warn_of_long_steps(attempt.model)
    if faded := underflow(attempt.model):
        checks.warn(
            f"After t = {times[faded]:.4g} the cost is too small for a float, so the controls there are not "
            "optimised. Shorten T."
        )
    remedy = f"Its steps leave the domain: {fault.message}. Add limits=" if fault else "Try another guess"
    return checks.converged(attempt.rounds.residual, task.tolerance, attempt.rounds.passes, remedy)


def _infeasibility(statement: Statement, attempt: Attempt, times: Array) -> str:
    k, j = np.unravel_index(attempt.shortfalls.argmax(), attempt.shortfalls.shape)
    constraint = statement.constraints[j]
    if attempt.steps_over:
        remedy = (
            "The path jumps across it within one step: bound the controls, use more steps, or give a guess="
        )
    elif k == 0 and not constraint.has_controls:
        remedy = "The initial state itself breaks it"
    else:
        remedy = "Loosen the constraints, the controls' bounds or T. If they can be met, give a guess="
    return (
        f"No feasible path was found, so the sweep did not converge. The worst violation is of "
        f"{constraint.name}, by {attempt.violations[k, j]:.4g} at t = {times[k]:.4g}. {remedy}."
    )


def _fault(statement: Statement, task: Task, model: Model) -> Fault | None:
    return explain(statement, task.compiled.poles, task.compiled.tables, model.watch.fault)


def _require_declared_signs(statement: Statement, task: Task, attempt: Attempt, times: Array) -> None:
    for constraint, forces in zip(statement.constraints, attempt.multipliers.T, strict=True):
        if constraint.is_assumed and forces.any():
            symbol = constraint.expression
            sign = "positive" if symbol.is_nonnegative else "negative"
            raise ValueError(
                f"{symbol} was declared {sign}, and SymPy simplifies on the strength of that, but the best "
                f"path takes it past 0 at t = {times[(forces != 0).argmax()]:.4g}. To hold it there, add "
                f"limits=[{constraint.key}]. To let it pass, declare it real."
            )


def _warn_of_long_steps(model: Model) -> None:
    ratio = curvature.stiffness(widely_rounded(model))
    if ratio > LONGEST_STEP:
        needed = ratio / ADVISED_STEP * (len(model.points) - 1)
        checks.warn(
            f"The steps are too long for these dynamics, so the cost is rough. Try steps={needed:.0f}."
        )
