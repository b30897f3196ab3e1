"""Numbers and durations as people write them."""

import pytest

from shopwright import InputError
from shopwright.scenarios.tables.numerals import decimal_marks, read_number, read_seconds, readings


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("007", {"point": 7, "comma": 7}),
        ("2.50", {"point": 2.5}),
        ("-,5", {"comma": -0.5}),
        ("0,250", {"comma": 0.25}),
        ("1234,567", {"comma": 1234.567}),
        ("4,250", {"point": 4250, "comma": 4.25}),
        ("4.250,75", {"comma": 4250.75}),
        ("4\u202f250,75", {"comma": 4250.75}),
        ("4’250.75", {"point": 4250.75}),
        ("12,34,567", {"point": 1234567}),
        ("2.5E-2", {"point": 0.025}),
    ],
)
def test_what_a_text_can_mean(text, found):
    assert readings(text) == found


@pytest.mark.parametrize("text", ["", ".", "nan", "inf", "1_000", "2²", "1,2,3", "12 34", "1,,000", "9.3.2027", "e5"])
def test_what_is_no_number(text):
    assert readings(text) == {}


def test_a_column_settles_the_decimal_mark():
    assert decimal_marks(["4,250", "7"]) == set()
    assert decimal_marks(["4,250", "7,5 kg"]) == {"comma"}
    assert read_number("4,250", "comma") == 4.25
    with pytest.raises(InputError, match=r"can mean 4250 or 4\.25"):
        read_number("4,250", None)
    with pytest.raises(InputError, match="not a number with --decimal comma"):
        read_number("7.5", "comma", strict=True)


@pytest.mark.parametrize("text", ["2:30", "2h30", "2 h 30 min", "150 min", "2,5 h"])
def test_durations(text):
    assert read_seconds(text, None) == 9000
