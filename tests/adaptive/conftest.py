import pytest

from benchmarks import models
from dualpkg import AdaptiveModel

STOCK = {
    **models.HARVEST,
    "transition": {"N": "lognormal(log(S) + r*(1 - S/K), 0.2)"},
    "models": {"small": {"r": 1, "K": 10}, "large": {"r": 0.5, "K": 25}},
    "horizon": 6,
}


@pytest.fixture
def stock_with():
    return lambda **changes: AdaptiveModel(**STOCK | changes)


@pytest.fixture(scope="session")
def stock():
    return AdaptiveModel(**STOCK)


@pytest.fixture(scope="session")
def finch():
    return models.finch()
