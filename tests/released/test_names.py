"""Every name that has been released: in the API reference, or in a cell that a reader may have copied.

Add to these lists at each release, and never take from them.
"""

import importlib
import inspect
import subprocess
import sys

import pytest

import dualpkg
from dualpkg import Problem, cli, simulate, solve

MODULES = {
    "dualpkg": "AccuracyWarning Problem TooLargeError __version__ lower_bound optimum plan pontryagin "
    "simulate solve Batch Controller Estimate Plan Policy Result Solution Table Yardstick "
    "Advice advise AdaptiveModel value_of_information perfect_information",
    "dualpkg.advice.answer": "Belief Outlook",
    "dualpkg.belief": "Prior",
    "dualpkg.bound": "DOUBT_KNOTS TIME_KNOTS Market lower_bound",
    "dualpkg.cli": "main",
    "dualpkg.dp": "NOISE_POINTS memory_needed DOUBT_KNOTS TIME_KNOTS Market",
    "dualpkg.equations": "control_effect linear_term middle_costate minimiser moment_adjoints odds_adjoints "
    "odds_rates quadratic_term resolved",
    "dualpkg.examples": "TABLE_1 beyond_the_paper readable table_1",
    "dualpkg.general": "Solution pontryagin",
    "dualpkg.model": "A B COST DYNAMICS EFFECT INFORMATION_GAINED NEXT_MEANS NEXT_SPREADS STEP_COST U a "
    "adapts c drift dt f g least_on_interval m p q r s sigma u y0 y1 y2 z "
    "ADJOINTS ALPHA BETA BELIEF_RATES Formula INFORMATION NOISE OUTWARD PAPER PULL RATE RUNNING_COST SCORE "
    "dx effect gain lam_z over_axes x",
    "dualpkg.optimal": "Yardstick optimum",
    "dualpkg.plots": "COLORS band use_style",
    "dualpkg.policy": "Batch Controller Policy",
    "dualpkg.reproduce": "readable table_1",
    "dualpkg.results": "Estimate Paths Result",
    "dualpkg.sweep": "Plan",
    "dualpkg.symbolic": "conditions",
    "dualpkg.tables": "Table plus_minus",
}

# Arguments in their order. Those after a * are given by name.
ARGUMENTS = {
    "Problem": "x0 y0 U T K gain sigma drift q r",
    "solve": "problem method",
    "simulate": "policy runs seed * keep_paths reduce_variance executor threads progress",
    "plan": "problem * variant surrogate guess tolerance max_passes",
    "optimum": "problem",
    "lower_bound": "problem",
    "pontryagin": "dynamics cost controls initial T steps terminal * time guess tolerance max_passes "
    "final limits data",
    "advise": "problem surveys * method quick runs seed",
    "Batch": "policy seed runs",
}

FLAGS = {
    "table": "max-axes runs seed format output scheduler",
    "run": "x0 y0 gain U T K sigma drift q r method bins precise plot runs seed format output scheduler",
    "advise": "example method quick plot runs seed format output",
}

TINY = Problem(1, T=1, K=2)
MEMBERS = {
    "problem": (lambda: TINY, "x0 y0 U T K gain sigma drift q r prior low high N dt replace evidence"),
    "prior": (lambda: TINY.prior, "values probabilities posterior moments mean variance draw is_continuous"),
    "policy": (lambda: solve(TINY), "problem name reason is_random memory decide start belief"),
    "controller": (lambda: solve(TINY).start(), "step x belief y unconverged act observe"),
    "batch": (
        lambda: dualpkg.Batch(solve(TINY), 0, range(1)),
        "k x S I uniforms solves unconverged passes memory decide advance",
    ),
    "result": (
        lambda: simulate(solve(TINY, "passive"), 2),
        "samples mean ci95 above problem method seed seconds solves unconverged passes precise paths costs "
        "minus summary table plot",
    ),
    "paths": (lambda: simulate(solve(TINY, "passive"), 2, keep_paths=True).paths, "t x u S I gain"),
    "dp": (lambda: solve(TINY, "dp"), "bins control value"),
    "tables": (lambda: solve(TINY, "optimal").tables, "control controls value"),
    "market": (lambda: dualpkg.dp.Market(Problem((0, 0), T=1, K=2), fineness=0.5), "value"),
    "row": (lambda: dualpkg.examples.TABLE_1["x0 = 0"], "problem cells"),
    "cell": (lambda: dualpkg.examples.TABLE_1["x0 = 0"].cells[0], "method bins cost ci95 seconds"),
}

FIELDS = {
    "Advice": "season prior belief efforts passive method outlook warnings notes problem surveys",
    "Plan": "u z cost converged iterations residual",
    "Yardstick": "value error",
    "Solution": "hamiltonian costates adjoints transversality t paths cost converged iterations residual "
    "multipliers violation",
}


def missing(thing, names):
    return [name for name in names.split() if not hasattr(thing, name)]


@pytest.mark.parametrize("module", MODULES)
def test_module(module):
    assert not missing(importlib.import_module(module), MODULES[module])


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments(name):
    parameters = inspect.signature(getattr(dualpkg, name)).parameters
    in_order, _, by_name = (part.split() for part in ARGUMENTS[name].partition("*"))
    assert list(parameters)[: len(in_order)] == in_order and set(by_name) <= set(parameters)


@pytest.mark.parametrize("name", MEMBERS)
def test_members(name):
    make, members = MEMBERS[name]
    assert not missing(make(), members)


@pytest.mark.parametrize("name", FIELDS)
def test_fields(name):
    assert set(FIELDS[name].split()) <= set(inspect.signature(getattr(dualpkg, name)).parameters)


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        cli.main([command, "--help"])
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= set(capsys.readouterr().out.split())


def test_an_old_path_gives_the_very_same_objects_however_it_is_reached():
    script = """
import dualpkg
assert dualpkg.optimal.Yardstick is dualpkg.Yardstick
import dualpkg.tables
assert dualpkg.tables.Table is dualpkg.Table
from dualpkg import reproduce
assert reproduce.table_1 is dualpkg.examples.table_1
assert not hasattr(dualpkg, "nothing")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_export_is_listed_here():
    assert set(dualpkg.__all__) <= set(MODULES["dualpkg"].split())
