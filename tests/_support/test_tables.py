"""Numbers as they are shown."""

import math

import pytest

from dualpkg._support.tables import plus_minus, readable


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (47120.0, 4, "47,120"),
        (4999.9999, 3, "5,000"),
        (999.96, 3, "1,000"),
        (450.0, 2, "450"),
        (-1234567.8, 6, "-1,234,568"),
        (0.123456, 3, "0.123"),
        (0.000025, 3, "0.000025"),
        (-0.0, 3, "0"),
        (1e30, 3, "1e+30"),
        (math.inf, 3, "inf"),
    ],
)
def test_a_readable_number(value, digits, text):
    assert readable(value, digits) == text


def test_an_interval_is_grouped_on_request():
    assert plus_minus(1234567.8, 1234.5) == "1234568 ± 1234"
    assert plus_minus(1234567.8, 1234.5, grouped=True) == "1,234,568 ± 1,234"
    assert plus_minus(1234567.8, 0, grouped=True) == "1,234,568 ± 0"
