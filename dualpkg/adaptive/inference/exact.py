"""The belief about a model in tables whose state is hidden: Bayes' rule on every state, with no sampling."""

import dataclasses

import numpy as np

from ..statement.lines import Values, quietly
from ..statement.rivals import start_of, survey_of, transition_of
from ..statement.statement import Statement
from ..statement.tabular import OBSERVATION, STATE
from .particles import Belief, Cloud, log_total


class TableBelief(Belief):
    """Each state is a particle, and only the weights move."""

    @classmethod
    @quietly
    def at_start(cls, model: Statement, seen: Values, runs: int, particles: int) -> "TableBelief":
        size = len(model.state_labels)
        states = {STATE: np.tile(np.arange(size, dtype=float), (runs, 1))}
        clouds = []
        for rival in model.rivals:
            _, start = model.scope(rival, 0).arguments(start_of(STATE))
            log_weights = np.tile(np.log(rival.weight * start), (runs, 1))
            clouds.append(Cloud(rival, log_weights, np.empty((runs, size, 0)), states))
        return cls(model, 0, clouds, np.zeros(runs, dtype=bool))

    @quietly
    def updated(self, actions: Values, seen: Values) -> "TableBelief":
        ((choice, options),) = actions.items()
        every_state = np.arange(len(self.model.state_labels))
        predicted = np.zeros((self.runs, len(self.clouds), len(every_state)))
        likelihood = np.ones_like(predicted)
        for option in np.unique(options):
            rows = np.flatnonzero(options == option)
            for index, (cloud, weights) in enumerate(zip(self.clouds, self.weights, strict=True)):
                scope = self.model.scope(cloud.rival, self.t, {STATE: every_state, choice: option})
                predicted[rows, index] = weights[rows] @ scope.arguments(transition_of(STATE))[1]
                if (outcomes := seen.get(survey_of(OBSERVATION))) is not None:
                    _, table = scope.arguments(survey_of(OBSERVATION))
                    likelihood[rows, index] = (outcomes[rows, None] == np.arange(table.shape[1])) @ table.T

        joint = predicted * likelihood
        ruled_out = joint.sum(axis=(1, 2)) == 0
        log_weights = np.log(np.where(ruled_out[:, None, None], predicted, joint))
        log_weights -= log_total(log_weights.reshape(self.runs, -1))[..., None]
        clouds = [
            dataclasses.replace(cloud, log_weights=log_weights[:, index])
            for index, cloud in enumerate(self.clouds)
        ]
        return TableBelief(self.model, self.t + 1, clouds, ruled_out)


def first_belief(model: Statement, seen: Values, runs: int, particles: int) -> Belief:
    """By whichever filter suits the model. `particles` are shared among the rivals."""
    kind = TableBelief if model.state_labels and model.hidden else Belief
    return kind.at_start(model, seen, runs, particles)
