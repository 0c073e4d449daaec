"""From the arguments of `AdaptiveModel` to the lines of each rival model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._support import checks
from . import priors
from .actions import Action
from .lines import Line, Lookup
from .rivals import REWARD, TERMINAL, TIME, Rival, in_order, start_of, survey_of, transition_of

ONLY_MODEL = "the model"
OPTION = "option"  # the name of the action, where there are named options


def by_name(label: str, given: Any, example: str) -> dict[str, Any]:
    """A copy of a mapping or of a data frame."""
    if given is None:
        return {}
    if not hasattr(given, "keys") or not all(isinstance(key, str) and key.strip() for key in given):
        raise checks.refuse(label, given, f"a mapping from names, such as {example}")
    return {key: given[key] for key in given}


class Reading:
    """Sorts the user's names by their role, and refuses any that has none or two."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.starts = by_name("states", given["states"], '{"N": 6}, which gives each state\'s start')
        self.define = by_name("define", given["define"], '{"S": "(1 - h)*N"}')
        self.transition = by_name("transition", given["transition"], '{"N": "normal(N - h, 0.1)"}')
        self.unknown = by_name("unknown", given["unknown"], '{"r": "normal(0.8, 0.2)"}')
        self.surveys = by_name("surveys", given["surveys"], '{"count": "poisson(0.6*N)"}')
        self.options = _tables_by_name(
            "options", given["options"], '{"closed": {"h": 0}, "open": {"h": 0.1}}'
        )
        self.models = _tables_by_name("models", given["models"], '{"small": {"K": 10}}') or {ONLY_MODEL: {}}
        self.weights = priors.weights_of(given["weights"], list(self.models))
        self.terminal = given["terminal"]
        if (given["reward"] is None) == (given["cost"] is None):
            raise ValueError('Give either a reward to maximise, as in reward="h*N", or a cost to minimise.')
        self.objective = "cost" if given["reward"] is None else "reward"
        self.reward = given[self.objective]

        self.settings = list(dict.fromkeys(name for option in self.options.values() for name in option))
        self.actions = self._actions(by_name("actions", given["actions"], '{"h": [0, 0.1, 0.2]}'))
        self._require_one_role_each()
        for name in self.transition.keys() - self.starts.keys():
            raise ValueError(f"{name} has a transition but is not a state. Give its start in `states`.")

    def _actions(self, actions: dict[str, Any]) -> tuple[Action, ...]:
        if bool(actions) == bool(self.options):
            raise ValueError(
                'Give either actions, as in actions={"h": {"low": 0, "high": 0.9}}, '
                'or named options, as in options={"closed": {"h": 0}, "open": {"h": 0.1}}.'
            )
        if actions:
            return tuple(Action.read(name, given) for name, given in actions.items())
        name = OPTION
        while name in (*self.starts, *self.define, *self.unknown, *self.settings):
            name += "_"
        return (Action(name, np.arange(len(self.options), dtype=float), labels=tuple(self.options)),)

    def _require_one_role_each(self) -> None:
        roles = {
            "states": self.starts,
            "actions": [action.name for action in self.actions],
            "options": self.settings,
            "define": self.define,
            "unknown": self.unknown,
        }
        first: dict[str, str] = {}
        for role, names in roles.items():
            for name in names:
                if first.setdefault(name, role) != role:
                    raise ValueError(f"{name} is in both `{first[name]}` and `{role}`. Rename or remove one.")

    def rivals(self) -> list[Rival]:
        pairs = zip(self.models, self.weights, strict=True)
        return priors.with_lists_expanded([self._rival(name, weight) for name, weight in pairs])

    def _rival(self, model: str, weight: float) -> Rival:
        texts = self._texts(model)
        unknown = {name: texts[name] for name in self.unknown}
        joint_scores = None
        if any(map(priors.is_sample, unknown.values())):
            drawn, joint_scores = priors.joint_draws(unknown)
            texts |= drawn

        actions = [action.name for action in self.actions]
        special = {
            REWARD,
            TERMINAL,
            *(key(name) for name in self.starts for key in (start_of, transition_of)),
        }
        special.update(map(survey_of, self.surveys))
        named = tuple(name for name in texts if name not in special)
        names = dict.fromkeys([*self.starts, *actions, *named, TIME])
        under = "" if model == ONLY_MODEL else f" (under the model {model!r})"
        lines = {name: Line.read(name + under, text, names) for name, text in texts.items()}
        unknowns = tuple(name for name in self.unknown if lines[name].family)
        return Rival(model, float(weight), in_order(lines), named, unknowns, joint_scores)

    def _texts(self, model: str) -> dict[str, Any]:
        """What each line says under one model."""
        texts = self.define | self.unknown | self._option_lines() | {REWARD: self.reward}
        texts[TERMINAL] = 0 if self.terminal is None else self.terminal
        texts |= {start_of(name): start for name, start in self.starts.items()}
        texts |= {transition_of(name): line for name, line in self.transition.items()}
        texts |= {survey_of(name): line for name, line in self.surveys.items()}
        for name, line in self.models[model].items():
            texts[self._line_set_by(name, model, texts)] = line
        for name in self.starts:
            if transition_of(name) not in texts:
                raise ValueError(f'{name} has no transition. If it never changes, give "{name}" as its line.')
        taken = {*texts, *self.starts, *(action.name for action in self.actions)}
        for name in self.surveys.keys() - taken:  # a reward may be the outcome of an experiment
            texts[name] = Line.read(name, f"`{survey_of(name)}`", [survey_of(name)])
        return texts

    def _line_set_by(self, name: str, model: str, texts: Mapping[str, Any]) -> str:
        if any(name == action.name for action in self.actions):
            raise ValueError(f"The model {model!r} sets {name}, which is the manager's to choose. Remove it.")
        if name in self.starts:
            return transition_of(name)
        if name in texts:
            return name
        if name in self.surveys:
            return survey_of(name)
        return {self.objective: REWARD, "terminal": TERMINAL}.get(name, name)

    def _option_lines(self) -> dict[str, Line | str]:
        choice = self.actions[0].name
        lines: dict[str, Line | str] = {}
        for name in self.settings:
            for label, option in self.options.items():
                if name not in option:
                    raise ValueError(f"The option {label!r} does not set {name}, as the others do. Add it.")
            values = [option[name] for option in self.options.values()]
            if any(isinstance(value, str) for value in values):
                cases = (f"({value}, `{choice}` == {index})" for index, value in enumerate(values))
                lines[name] = f"Piecewise({', '.join(cases)})"
            else:
                numbers = np.array([checks.number(f"an option's {name}", value) for value in values])
                lines[name] = Line.of_tables(Lookup(numbers, (choice,)))
        return lines


def _tables_by_name(label: str, given: Any, example: str) -> dict[str, dict[str, Any]]:
    if isinstance(given, Mapping):
        given = {str(key): value for key, value in given.items()}
    outer = by_name(label, given, example)
    return {name: by_name(f"{label}[{name!r}]", inner, example) for name, inner in outer.items()}
