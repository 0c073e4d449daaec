import numpy as np
from scipy import stats

from dualpkg._support.gauss import gauss_rule
from dualpkg.belief import Prior


def test_the_gauss_rule_of_a_normal_is_gauss_hermite():
    prior = Prior.of(stats.norm())
    points, weights = gauss_rule(prior.values, prior.probabilities, 3)
    np.testing.assert_allclose([points, weights], [[-(3**0.5), 0, 3**0.5], [1 / 6, 2 / 3, 1 / 6]], atol=1e-4)
