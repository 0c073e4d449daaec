"""`make equations`: the chapters write the package's equations."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dualpkg import Problem, optimum
from tools import equations

ROOT = Path(__file__).parents[2]
GENERATED = ["dualpkg/model.py", "dualpkg/equations.py"]
RATE = "RATE = drift + gain * u"


@pytest.fixture
def checkout(tmp_path):
    for folder in "book", "dualpkg", "tools":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "_toc.yml", tmp_path)
    return tmp_path


def python(checkout, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=checkout, capture_output=True, text=True)


def make_equations(checkout):
    return python(checkout, "-m", "tools.equations")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")


def is_as_committed(checkout):
    return all((checkout / name).read_bytes() == (ROOT / name).read_bytes() for name in GENERATED)


def test_the_generated_files_are_up_to_date():
    assert not list(equations.outdated()), "run `make equations`"


@pytest.mark.slow
@pytest.mark.parametrize("name", GENERATED)
def test_an_edit_to_a_generated_file_is_noticed(checkout, name):
    edit(checkout / name, "from typing import NamedTuple\n", "from typing import NamedTuple\n\nx = 1\n")
    assert list(equations.outdated(checkout)) == [name]


@pytest.mark.slow
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"<<<<<<< \xff")])
def test_missing_or_broken_files_are_written_afresh(checkout, damage):
    for name in GENERATED:
        damage(checkout / name)
    done = make_equations(checkout)
    assert done.returncode == 0, done.stderr
    assert is_as_committed(checkout)


MEASURE = """
import json
from dualpkg import Problem, optimum, plan, simulate, solve

def measure(problem):
    controller = solve(problem, "passive").start()
    controller.act()
    controller.observe(0.6, applied=0.5)
    result = simulate(solve(problem, "optimal"), 20, reduce_variance=True)
    return {
        "belief": controller.y,
        "paper": plan(problem).cost,
        "moments": plan(problem, surrogate="moments").cost,
        "precise": [result.precise.mean, result.precise.ci95],
        "optimum": optimum(problem).value,
    }
"""


@pytest.mark.slow
def test_new_dynamics_in_a_chapter_reach_the_sweep_the_belief_and_the_simulator(checkout):
    """Doubling the control's effect in the chapter must equal doubling the gains in the problem."""
    edit(checkout / "book/problem.md", RATE, "RATE = drift + 2 * gain * u")
    assert list(equations.outdated(checkout)) == GENERATED
    assert make_equations(checkout).returncode == 0
    done = python(checkout, "-c", MEASURE + "print(json.dumps(measure(Problem(1, T=2, K=20))))")
    assert done.returncode == 0, done.stderr
    edited = json.loads(done.stdout)

    here = {}
    exec(MEASURE, here)
    problem = Problem(1, T=2, K=20)
    before = here["measure"](problem)
    doubled = here["measure"](problem.replace(gain={2: 0.5, -2: 0.5}))

    log_odds = 2 * (2 * 0.5) * (0.6 - 1)
    assert edited["belief"] == pytest.approx(1 / (1 + math.exp(-log_odds)))
    assert edited["paper"] < 0.9 * before["paper"]
    assert edited["moments"] == pytest.approx(doubled["moments"], rel=1e-4)
    assert edited["optimum"] == pytest.approx(doubled["optimum"], rel=5e-3)
    mean, ci95 = edited["precise"]
    assert abs(mean - doubled["optimum"]) < 1.5 * ci95 < before["optimum"] - mean


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extra", "same_problem"), [("1", {"drift": 1}), ("u / 2", {"gain": {1.5: 0.5, -0.5: 0.5}})]
)
def test_the_optimum_does_not_lean_on_a_symmetry_that_an_edit_has_broken(checkout, extra, same_problem):
    edit(checkout / "book/problem.md", RATE, f"{RATE} + {extra}")
    equations.main(checkout)
    done = python(checkout, "-c", "from dualpkg import *; print(optimum(Problem(0, T=2, K=10)).value)")
    assert float(done.stdout) == pytest.approx(optimum(Problem(0, T=2, K=10, **same_problem)).value, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("RATE = drift + gain**2 * u", "book/belief.md.*linear in the gain"),
        ("RATE = drift + gain * u**3", "book/pontryagin.md.*quadratic in u"),
        ("RATE = drift + gain * u - x", "`mean_move` now depends on x"),
        ("RATE = drift + gian * u", "book/problem.md.*gian"),
        ("RATE = drift + * u", "book/problem.md.*SyntaxError"),
        (f"{RATE}; q = q * x**2", "book/beyond.md.*squares of x and u"),
        (f"{RATE}; y1 = 0", "book/belief.md.*y1 is defined already"),
    ],
)
def test_a_model_that_the_package_cannot_run_is_refused_and_nothing_is_written(checkout, rate, message):
    edit(checkout / "book/problem.md", RATE, rate)
    with pytest.raises(SystemExit, match=f"Nothing was written.*{message}"):
        equations.main(checkout)
    assert is_as_committed(checkout)
