import numpy as np
import pytest

from dualpkg._support.streams import STARTS_KEPT, streams


@pytest.mark.parametrize("runs", [range(3), range(STARTS_KEPT - 1, STARTS_KEPT + 2)], ids=str)
@pytest.mark.parametrize("key", [(0,), (2**61 - 1,), (5, 1)], ids=str)
def test_a_stream_is_numpys_however_often_it_is_asked_for(runs, key):
    seed, *purpose = key
    expected = [np.random.default_rng([seed, run, *purpose]).normal(size=3).tolist() for run in runs]
    for _ in range(2):
        assert [stream.normal(size=3).tolist() for stream in streams(seed, runs, *purpose)] == expected
