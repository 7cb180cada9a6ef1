from fractions import Fraction

import numpy as np
import pytest

from fracbif import InputError
from fracbif.model.ranges import InputWarning, parse_number, parse_range

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("spec", "values", "log"),
    [
        ("2:3:1000", np.linspace(2, 3, 1000), False),
        ("3:2:1e2", np.linspace(3, 2, 100), False),
        ("log:0.01:10:200", np.geomspace(0.01, 10, 200), True),
        ("“−1\u00a0: 2·π : 5”", np.linspace(-1, 2 * np.pi, 5), False),
        ("0.85,0.95", [0.85, 0.95], False),
        ("[1e-3, 1/4]", [0.001, 0.25], False),
        ("1,2,3,2,1", [1, 2, 3, 2, 1], False),
        ("0, 5", [0, 5], False),
        ("100,200", [100, 200], False),
        ("7", [7], False),
        ((2, 3, 10), [2, 3, 10], False),
        (np.ma.array([1.0, 2.0]), [1, 2], False),
        (range(1, 5), [1, 2, 3, 4], False),
        (np.arange(6, dtype=np.float32)[::2], [0, 2, 4], False),
        (np.geomspace(1, 100, 7), np.geomspace(1, 100, 7), True),
        (np.linspace(1, 1 + 1e-9, 7), np.linspace(1, 1 + 1e-9, 7), False),
    ],
)
def test_range(spec, values, log):
    axis = parse_range(spec, "h")
    np.testing.assert_array_equal(axis.values, np.array(values, dtype=float), strict=True)
    assert axis.log is log


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("2:3", "number of points"),
        ("2:3:0", "at least 2"),
        ("2:3:2.5", "whole number"),
        ("0:0.1:1", "0:1:11"),
        ("0,5:1:10", '"0.5"'),
        ("0·5:1:10", "Write 0.5"),
        ("0,85,0,95", '"0.85,0.95"'),
        ("0,85; 0,95", '"0.85,0.95"'),
        ("1,000", '"1000"'),
        ("2-3", "LOW:HIGH:POINTS"),
        ("1:1:5", "same"),
        ("0.01:0.01:4", "0.01:4:400"),
        ("0:0.3:2.5", "0:2.4:9"),
        ("2:3:1_000", "underscore"),
        ("1¼:2:10", "mixed number"),
        (np.ma.masked_greater([1.0, 2.0, 3.0], 2), "masked"),
        ([1.0, np.ma.masked], "masked"),
        ("log:0:1:5", "above zero"),
        ("0:inf:5", "finite"),
        ("-1e308:1e308:5", "too wide"),
        ("0:1:1e12", "GiB"),
        (range(10**30), "too large"),
        ([], "no values"),
        ([1, None], "expected a number"),
        (np.array([1, np.nan]), "finite"),
        (np.array([1j]), "expected a number"),
        (np.ones((2, 2)), "one dimension"),
        ({1, 2}, "expected a range"),
        (True, "expected a number"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_bad_range(spec, advice):
    with pytest.raises(InputError, match=r"^h: ") as caught:
        parse_range(spec, "h")
    assert advice in str(caught.value)


@pytest.mark.parametrize(
    ("spec", "advice", "count"),
    [
        ("0,5", '"0.5"', 2),
        ("2:0.01:3", "2:3:101", 3),
        ("0:0.01:4", "0:4:401", 4),
        ("0.1:0.05:3", "0.1:3:59", 3),
        ("1:0.01:20", "1:20:1901", 20),
        ("10:0.5:100", "10:100:181", 100),
        ("-2:0.1:2", "-2:2:41", 2),
        ("4:-0.01:2", "4:2:201", 2),
        ("0:0.03:4", "0:3.99:134", 4),
        ("0:0.25:10", "0:10:41", 10),
        ("(2, 3, 1000)", '"2:3:1000"', 3),
        ("[2,3,1000]", '"2:3:1000"', 3),
        ((2, 3, np.int64(100)), '"2:3:100"', 3),
        ((0.5, 4, 4e1), '"0.5:4:40"', 3),
        ((0, 4, 0.01), '"0:4:401"', 3),
    ],
)
def test_valid_range_that_looks_like_a_slip_is_warned_of(spec, advice, count):
    with pytest.warns(InputWarning, match=advice):
        assert len(parse_range(spec, "h").values) == count


@pytest.mark.parametrize(
    "spec",
    [
        "0:1:11",
        "0:0.5:5",
        "0:0.1:200",
        "0.01:0.1:10",
        "0.01:0.011:3",
        "0.02:0.035:4",
        "1:0.5:50",
        "-0.1:0.1:5",
        "0.5:4:40",
        "1,5,50",
        (10, 20, 50),
        [2, 3, 1000],
    ],
    ids=str,
)
def test_ordinary_range_gets_no_warning(spec):
    assert len(parse_range(spec, "h").values) >= 3


def test_range_does_not_share_the_callers_array():
    mine = np.array([1.0, 2.0])
    assert not np.shares_memory(parse_range(mine, "h").values, mine)


@pytest.mark.parametrize(
    ("given", "value"),
    [
        ("−1e−3", -0.001),
        ("1/14", 1 / 14),
        ("3×10⁻⁴", 0.0003),
        ("‘2.5’", 2.5),
        (Fraction(1, 4), 0.25),
        (np.float32(0.5), 0.5),
        (np.array(2), 2),
    ],
)
def test_number(given, value):
    assert parse_number(given, "h") == value


@pytest.mark.parametrize(
    "given", ["0,5", "", "nan", "1 000", np.inf, 2**1024, True, None, 1j, [1], np.ma.masked]
)
def test_bad_number(given):
    with pytest.raises(InputError, match=r"^h: "):
        parse_number(given, "h")


def test_the_arguments_of_linspace_are_three_values_with_a_warning():
    with pytest.warns(InputWarning, match='"2:3:1000"'):
        assert parse_range((2, 3, 1000), "h").values.tolist() == [2, 3, 1000]
    assert parse_range((1, 10, 100), "h").values.tolist() == [1, 10, 100]
