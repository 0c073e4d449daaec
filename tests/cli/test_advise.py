"""`dualpkg advise`."""

import csv
import json
from pathlib import Path

import pytest

FILES = "trial/plan.toml trial/surveys.csv"

# Users keep these two files for years. Whatever is added to the formats, this pair must go on working.
STORED_PLAN = """drift = 0.5
sigma = 2
U = [0, 3]
T = 4
K = 4
gain = { distribution = "norm", loc = 0, scale = 1 }
"""
STORED_SHEET = """site,season,state,effort
north,2020,1,2
north,2021,NA,2
north,2022,-2,
south,2021,0,2
south,2022,-2.5,
"""


@pytest.fixture
def trial(run):
    assert run("advise --example trial")[0] == 0
    before = {path: path.read_bytes() for path in Path("trial").iterdir()}
    yield
    assert {path: path.read_bytes() for path in Path("trial").iterdir()} == before


def test_the_stored_formats(run):
    Path("plan.toml").write_text(STORED_PLAN, encoding="utf-8")
    Path("surveys.csv").write_text(STORED_SHEET, encoding="utf-8")
    status, out, _ = run("advise plan.toml surveys.csv --quick --format json")
    answer = json.loads(out)
    # The precision is 1 + 4^2/8 + 2^2/4, and the score is -4*4/8 - 2*3/4.
    assert status == 0 and answer["belief"] == pytest.approx({"mean": -3.5 / 4, "sd": 0.5}, abs=1e-4)
    assert list(answer["advice"]) == ["north", "south"] and answer["warnings"] == []
    assert answer["outlook"] is None and answer["season"] == 2022


def test_the_example_in_each_form(run, trial):
    status, text, errors = run(f"advise {FILES} --runs 50 --plot advice.svg")
    assert status == 0 and not errors and "Planning to learn saves" in text and "lower bound" in text
    assert "<svg" in Path("advice.svg").read_text(encoding="utf-8")
    answer = json.loads(run(f"advise {FILES} --runs 50 --format json")[1])
    outlook = answer["outlook"]
    assert outlook["excess"]["mean"] == pytest.approx(
        outlook["cost"]["mean"] - outlook["lower_bound"]["value"]
    )
    rows = csv.DictReader(run(f"advise {FILES} --quick --format csv")[1].splitlines())
    assert {row["site"]: float(row["effort"]) for row in rows} == answer["advice"]
    assert (
        json.loads(run(f"advise {FILES} --quick --method passive --format json")[1])["advice"]
        == answer["passive"]
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "either a plan and a sheet"),
        ("trial/plan.toml", "either a plan and a sheet"),
        ("--example trial", "there already"),
        ("--example trial/plan.toml/new", "a folder to write in"),
        ("trial/plan.toml nothing.csv", "nothing.csv: it cannot be read"),
        ("trial/surveys.csv trial/plan.toml", "trial/surveys.csv: it is a sheet"),
        (f"{FILES} --output ./trial/surveys.csv", "other than the plan and the surveys"),
        (f"{FILES} --method best-guess", "one of"),
        (f"{FILES} --method optimal", "Methods that do"),
        (f"{FILES} --runs 1", "2 or more"),
    ],
)
def test_bad_input(words, message, run, trial):
    status, out, errors = run(f"advise {words}")
    assert status == 2 and not out and message in errors


def test_a_warning_reaches_the_errors_and_the_answer(dualpkg_command, tmp_path):
    (tmp_path / "plan.toml").write_text(STORED_PLAN.replace("sigma = 2", "sigma = 0.01"), encoding="utf-8")
    (tmp_path / "surveys.csv").write_text(STORED_SHEET, encoding="utf-8")
    done = dualpkg_command("advise plan.toml surveys.csv --quick --format json")
    [warning] = json.loads(done.stdout)["warnings"]
    assert done.returncode == 0 and warning in done.stderr and "line 6 (south, season 2022)" in warning


@pytest.mark.filterwarnings("always::dualpkg.AccuracyWarning")
def test_each_warning_about_the_plan_is_given_once(run):
    cost = 'cost = "x^2 + (1 + t)*Heaviside(u) + Min(u, 2,500)"\n'
    Path("plan.toml").write_text(cost + STORED_PLAN, encoding="utf-8")
    Path("surveys.csv").write_text(STORED_SHEET, encoding="utf-8")
    status, out, errors = run("advise plan.toml surveys.csv --quick --method passive --format json")
    comma, step = json.loads(out)["warnings"]
    assert status == 0 and "2,500" in comma and "Heaviside" in step
    assert errors.count(comma) == errors.count(step) == 1
