"""The API page's account of `solve`, which is its docstring, against the real signatures and constants."""

import inspect
import re

import pytest

from dualpkg import methods
from dualpkg.adaptive import model
from dualpkg.adaptive import tuning as adaptive
from dualpkg.baselines import tuning as baselines
from dualpkg.dp import paper
from dualpkg.sweep import options
from dualpkg.sweep import tuning as sweep


def entries(text):
    """Each method's text, on one line."""
    _, *parts = re.split(r'^`"([\w-]+)"`$', text, flags=re.M)
    return {name: " ".join(body.split()) for name, body in zip(parts[::2], parts[1::2], strict=True)}


PROBLEM, ADAPTIVE = map(entries, inspect.getdoc(methods.solve).split("The methods for an AdaptiveModel"))


def test_every_method_is_listed():
    assert set(PROBLEM) == set(methods.METHODS) and set(ADAPTIVE) == set(model.METHODS)


@pytest.mark.parametrize("method", methods.METHODS)
def test_each_option_is_listed_with_its_default(method):
    _, *parameters = inspect.signature(methods.builder(method)).parameters.values()
    real = [(each.name, repr(each.default).replace("'", '"')) for each in parameters]
    assert re.findall(r"- `(\w+)=(.+?)`: \w*", PROBLEM[method]) == real


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PROBLEM["sweep"], f"at most {sweep.LONG_STEP} and `U` at most {sweep.TIGHT_BOUND}."),
        (PROBLEM["sweep"], f"is {sweep.CLOSED_LOOP_TOLERANCE}, or {options.PRINTED_TOLERANCE} "),
        (PROBLEM["sweep"], f"is {sweep.MOST_PASSES:,}, or {options.MOST_PRINTED_PASSES} "),
        (PROBLEM["dp"], f"{paper.BINS_BY_AXES[1]} for one axis, {paper.BINS_BY_AXES[2]} for two"),
        (PROBLEM["dp"], f"{paper.BINS_FOR_MORE_AXES} for more"),
        (PROBLEM["dither"], str(baselines.AMPLITUDES)),
        (PROBLEM["thompson"], str(baselines.HOLDS)),
        (PROBLEM["scenario-mpc"], str(baselines.SHARED_BLOCKS)),
        (PROBLEM["scenario-mpc"], f"up to {baselines.BLOCKS} blocks"),
        (ADAPTIVE["best"], f"is {adaptive.TOLERANCE}."),
    ],
    ids=lambda text: text[:20],
)
def test_what_none_stands_for(text, words):
    assert words in text
