"""A plan: a problem in TOML, without its start."""

import contextlib
import difflib
import inspect
import os
import re
import tomllib
from collections.abc import Sequence
from typing import Any

from .._support import checks
from .._support.checks import some
from ..belief import Gain
from ..priors import distributions
from ..problem import REPLACES, Problem
from ..system import VARIABLES
from . import numerals
from .files import MEGABYTE, FileName, Source

MOST_BYTES = MEGABYTE
SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx")
LOW_DISCOUNT = 0.5  # below this, a rate was probably typed for a factor
KEYS = [name for name in inspect.signature(Problem).parameters if name != "x0"]
TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "‘": "'", "’": "'", "\u00a0": " ", "−": "-"})
DEFAULTS = {  # that a reader should hear of, since they suit the paper's problem and seldom any other
    "dynamics": "dynamics = g*u",
    "cost": "cost = x^2 + u^2",
    "gain": "g = 1 or -1",
    "sigma": "sigma = 1",
    "U": "U = [-1, 1]",
    "T": "T = 10 with K = 100",
}
PRIORS = (
    "{ values = [0, 0.8], probabilities = [0.6, 0.4] } or "
    '{ distribution = "norm", loc = 0, scale = 0.5 }, with a name from scipy.stats and its arguments'
)


def read(path: FileName) -> tuple[Problem, list[str]]:
    """A problem whose x0 is a placeholder, and notes on the reading."""
    source = Source(os.fspath(path))
    if source.name.lower().endswith(SHEET_SUFFIXES):
        raise source.fault("it is a sheet, where a plan was expected. Give the plan first, then the surveys.")
    text = source.text(source.read(MOST_BYTES, "A plan holds only a model, as the example's does"))
    text = text.translate(TYPOGRAPHY)
    given = _settings(source, text)
    try:
        problem = Problem(x0=0, **{key: _value(key, value) for key, value in given.items()})
    except ValueError as error:
        blamed = re.search(rf"\b({'|'.join(KEYS)})\b", str(error))
        raise source.fault(str(error), _line_of(blamed[1], text) if blamed else None) from None

    if len(alone := given.keys() & {"T", "K"}) == 1:
        fix = "Give the horizon T and its number of seasons K together, as in T = 10 and K = 10."
        raise source.fault(f"the length of a season is not stated. {fix}", _line_of(alone.pop(), text))
    if problem.discount < LOW_DISCOUNT:
        source.notes.append(
            f"With discount = {problem.discount:g}, later costs hardly count. It is a factor: for a rate of "
            f"{problem.discount:.0%}, write {1 / (1 + problem.discount):.3f}."
        )
    left_out = [words for key, words in DEFAULTS.items() if not given.keys() & {key, *REPLACES.get(key, ())}]
    if left_out:
        source.notes.append(f"{source.name} leaves these at their defaults: {some(left_out, len(DEFAULTS))}.")
    return problem, source.notes


def _settings(source: Source, text: str) -> dict[str, Any]:
    try:
        typed = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _unreadable(source, text, error) from None
    if not typed:
        raise source.fault(
            "it states no model. `dualpkg advise --example FOLDER` writes a plan to start from."
        )

    key_of = {key.lower(): key for key in KEYS}
    given = {}
    for word, value in typed.items():
        key = key_of.get(word.lower())
        if key is None or key in given:
            complaint = f"{key} is given twice. Keep one." if key else _stranger(word, key_of)
            raise source.fault(complaint, _line_of(word, text))
        given[key] = value
    return given


def _unreadable(source: Source, text: str, error: Exception) -> ValueError:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
    line = int(place[1]) if place and place[1] else len(text.splitlines())
    cause = str(error)[: place.start()] if place else "it is too long or too deeply nested"
    fix = "Write key = value, with formulas in quotes, decimals as in 0.5, and pairs as in [0, 2]"
    if "overwrite" in cause or "twice" in cause:
        fix = "Give each key once"
    return source.fault(f"it is not TOML ({cause}). {fix}.", line)


def _stranger(word: str, key_of: dict[str, str]) -> str:
    if word.lower() == "x0":
        return "x0 has no place in a plan, since the surveys give the states. Remove it."
    close = difflib.get_close_matches(word.lower(), key_of, n=1)
    fix = f"Did you mean {key_of[close[0]]}?" if close else f"The keys are {', '.join(KEYS)}."
    return f"{word!r} is not one of a plan's keys. {fix}"


def _line_of(key: str, text: str) -> int | None:
    found = re.search(
        rf"""^[ \t\["']*{re.escape(key)}["']?[ \t]*[=.\]]""", text, re.MULTILINE | re.IGNORECASE
    )
    return text.count("\n", 0, found.start()) + 1 if found else None


def _value(key: str, value: Any) -> Any:
    if key in VARIABLES:  # a formula
        return value
    if key == "gain" and isinstance(value, list):  # `Problem` would take a range or a pair for samples
        raise checks.refuse(
            key, value, "a number, or a table such as { values = [0, 1], probabilities = [0.5, 0.5] }"
        )
    return _prior(value) if key == "gain" and isinstance(value, dict) else _unquoted(value)


def _unquoted(value: Any) -> Any:
    """A number in quotes is that number. Other text is left for `Problem` to refuse."""
    if isinstance(value, list):
        return [_unquoted(each) for each in value]
    if isinstance(value, str) and numerals.tidied(value) not in numerals.MISSING:
        with contextlib.suppress(ValueError):
            return numerals.value(value, marks={"."} & set(value))
    return value


def _prior(table: dict[str, Any]) -> Gain:
    parts = {key.lower(): _unquoted(value) for key, value in table.items()}
    match parts:
        case {"values": list(values), "probabilities": list(probabilities), **others} if not others:
            return _listed(values, probabilities)
        case {"distribution": str(name), **others}:
            for key in others.keys() & KEYS:
                raise checks.refuse(key, others[key], "above [gain], or it counts as part of the prior")
            arguments = {key: checks.number(f"gain.{key}", value) for key, value in others.items()}
            with contextlib.suppress(LookupError, TypeError):
                return distributions.named(name.strip().lower(), **arguments)
    raise checks.refuse("gain", table, PRIORS)


def _listed(values: Sequence[Any], probabilities: Sequence[Any]) -> dict[float, float]:
    gains = [checks.number("a value of gain", value) for value in values]
    if len(gains) != len(probabilities):
        raise checks.refuse(
            "gain.values", values, f"as long as the probabilities, which are {len(probabilities)}"
        )
    if len(set(gains)) != len(gains):
        raise checks.refuse("gain.values", values, "all different")
    return dict(zip(gains, probabilities, strict=True))
