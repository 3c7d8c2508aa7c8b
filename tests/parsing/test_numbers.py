import numpy as np
import pyarrow as pa
import pytest

from pfnc_tasks.errors import DataError
from pfnc_tasks.parsing.numbers import parse_numbers, to_numbers


@pytest.mark.parametrize(
    ("texts", "decimal", "values"),
    [
        (["+12", "-0.5", "1e3", "12 %", "1 234", "n/a", ""], None, [12, -0.5, 1000, 12, 1234, np.nan, np.nan]),
        (["1,234", "7,5"], None, [1.234, 7.5]),
        (["1,234", "1,234.5"], None, [1234, 1234.5]),
        (["1.023", "101", "202", "303", "404", "505"], None, [1023, 101, 202, 303, 404, 505]),
        (["33.756"], "point", [33.756]),
        ([], None, []),
    ],
)
def test_numbers_as_people_write_them(texts, decimal, values):
    numbers = parse_numbers(texts, decimal)
    np.testing.assert_array_equal(numbers.values, values)
    assert not numbers.stray.any()


def test_text_is_told_from_blanks():
    assert parse_numbers(["closed", "-", "1e999", "3"]).stray.tolist() == [True, False, True, False]


def test_a_mark_that_nothing_proves_is_not_guessed():
    with pytest.raises(DataError, match="Write it as 1234, or as 1,2340 for a fraction"):
        parse_numbers(["1,234", "12"])


def test_the_nightly_read_takes_only_what_programs_write():
    numbers = to_numbers(pa.array(["1.234", "1,234", "7,5", "12 %", "n/a", " ", None]))
    np.testing.assert_array_equal(numbers.values, [1.234, *[np.nan] * 6])
    assert numbers.stray.tolist() == [False, True, True, True, True, False, False]
