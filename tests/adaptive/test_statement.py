"""Reading a model: its distributions against SciPy's, its names, its refusals, and a fuzzer."""

import random

import numpy as np
import pytest
from scipy import stats

from dualpkg import AdaptiveModel, simulate, solve
from dualpkg.adaptive.statement import distributions
from dualpkg.adaptive.statement.lines import Line, Scope

FAMILIES = {
    "normal(1, 2)": stats.norm(1, 2),
    "LogNormal(sd=0.5, mean=1)": stats.lognorm(0.5, scale=np.e),
    "uniform(1, 4)": stats.uniform(1, 3),
    "gamma(3, 2)": stats.gamma(3, scale=0.5),
    "exponential(4)": stats.expon(scale=0.25),
    "beta(2, 5)": stats.beta(2, 5),
    "poisson(3.5)": stats.poisson(3.5),
    "poisson(400)": stats.poisson(400),
    "binomial(12, 0.3)": stats.binom(12, 0.3),
    "bernoulli(0.3)": stats.bernoulli(0.3),
    "negative_binomial(6, 2)": stats.nbinom(2, 0.25),
    "choice([1, 2, 5], [0.5, 0.3, 0.2])": stats.rv_discrete(values=([1, 2, 5], [0.5, 0.3, 0.2])),
}


@pytest.mark.parametrize("text", FAMILIES)
def test_a_line_gives_scipys_sampler_likelihood_and_moments(text):
    ours, theirs = Scope({"x": Line.read("x", text, [])}, {}).distribution("x"), FAMILIES[text]
    scores = np.array([-2.1, -0.3, 0.4, 1.9])
    values = ours.at(scores)
    assert values == pytest.approx(theirs.ppf(stats.norm.cdf(scores)))
    with np.errstate(all="ignore"):
        found = np.exp(ours.log_probability(values))
    if ours.is_continuous:
        assert found / (2 * distributions.half_width(values)) == pytest.approx(theirs.pdf(values), rel=1e-4)
    else:
        assert found == pytest.approx(theirs.pmf(values))
    points, weights = ours.points(61, ndim=0)
    assert weights @ points == pytest.approx(theirs.mean(), rel=0.002)
    assert weights @ (points - theirs.mean()) ** 2 == pytest.approx(theirs.var(), rel=0.01)


@pytest.mark.parametrize(
    "name", ["S", "E", "I", "gamma", "lambda", "beta", "sum", "e", "pi", "σ", "N.t", "in"]
)
def test_any_name_will_do(name):
    model = AdaptiveModel({name: 3}, {"u": [2]}, transition={name: f"{name}^2*u"}, reward=name, horizon=3)
    assert simulate(solve(model, "rule", rule=2), 2).mean == 3 + 18 + 648


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reward": "h*n"}, r"the reward.*n is not defined \(did you mean N\?\)"),
        ({"define": {"S": "Q*N", "Q": "S + 1"}}, "circular: [SQ] needs [SQ] needs"),
        ({"transition": {"N": "normal(S + r + K, -1)"}}, "transition of N.*an sd of 0 or more"),
        ({"horizon": None, "discount": 1}, "endless horizon needs a discount"),
        ({"weights": [0.5, 0.7]}, "sum to 1"),
        ({"transition": {}}, "N has no transition"),
        ({"transition": {"N": "S + normal(0, 1)"}}, "a distribution must be a whole line"),
        ({"transition": {"N": "normal(S)"}}, r"write it as normal\(mean, sd\)"),
        ({"cost": "N"}, "either a reward"),
        ({"unknown": {"S": "normal(0, 1)"}}, "S is in both"),
        ({"unknown": {"q": "normal(N, 1)"}}, "An unknown never changes"),
        ({"actions": {"h": {"low": 1, "high": 0}}}, "low <= high"),
        ({"models": {"a": {"r": 1, "K": 9}, "b": {"r": 1}}}, "under the model 'b'.*K is not defined"),
        ({"reward": "__import__('os').getcwd()"}, "not allowed"),
    ],
)
def test_bad_input_names_the_line_and_the_fix(stock_with, changes, message):
    with pytest.raises(ValueError, match=message):
        stock_with(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transitions": [[[0.5, 0.4], [0, 1]]]}, "state '0' sums to 0.9"),
        ({"transitions": [[[0.5, 0.9], [0.5, 0.1]]]}, "swap the last two axes"),
        ({"reward": [[0, 1]]}, r"shape \(states, actions\) = \(2, 1\)"),
        ({"start": "middle"}, "a state's name"),
    ],
)
def test_bad_tables_name_the_row_and_the_fix(changes, message):
    with pytest.raises(ValueError, match=message):
        AdaptiveModel.from_tables(
            **{"transitions": [np.eye(2)], "reward": [[0], [1]], "discount": 0.9} | changes
        )


PIECES = [
    *distributions.NAMED,
    *"( ) ( ) [ ] , , = == != < >= & + - * / ^ ** . ` ' \" _ : ; \\ #".split(),
    *["1", "0.5", "1e3", "N", "S", "lambda", "σ", "`a b`", "mean", "sd"],
    *"values Min Piecewise floor round True and or not if for import __class__ \x00 \n  ".split(" "),
]


@pytest.mark.parametrize("seed", range(4))
def test_any_text_is_a_line_or_a_clear_refusal(seed):
    stream = random.Random(seed)
    names = {
        "N": np.float64(2),
        "S": np.float64(0.5),
        "lambda": np.float64(-1),
        "σ": np.float64(0),
        "a b": 1.0,
    }
    accepted = 0
    for _ in range(4000):
        pieces = list(stream.choice([*FAMILIES, "Piecewise((N, S == 1), (`a b`, True))", "(N > σ)*lambda"]))
        for _ in range(stream.randint(1, 3)):
            place = stream.randrange(len(pieces) + 1)
            pieces[place : place + stream.randint(0, 3)] = [stream.choice(PIECES)]
        try:
            line = Line.read("x", "".join(pieces), names)
        except ValueError as refusal:
            assert "not allowed" in str(refusal)
            continue
        with np.errstate(all="ignore"):
            assert np.shape(Scope({"x": line}, names, {"x": np.float64(0.3)})["x"]) == ()
        accepted += 1
    assert accepted > 20
