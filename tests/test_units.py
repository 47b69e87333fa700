import pytest

from vnacal import InputError
from vnacal._units import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2.4GHz", "Hz", 2.4e9),
        ("10 mhz", "Hz", 1e7),
        ("1k", "Hz", 1e3),
        ("1e9", "Hz", 1e9),
        ("42 ps", "s", 42e-12),
        ("5min", "s", 300),
        ("3 m", "m", 3),
        ("12.5mm", "m", 0.0125),
        ("-10 dBm", "dBm", -10),
        ("75Ω", "ohm", 75),
    ],
)
def test_quantities_as_people_type_them(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    "value",
    ["2,4GHz", "3 ps", "5m", "nan", float("inf"), True, None, "", "9" * 5000 + " a b"],
    ids=lambda v: repr(v)[:12],
)
def test_what_is_not_a_frequency_is_refused(value):
    with pytest.raises(InputError, match="start"):
        parse_quantity(value, "Hz", "start")


def test_formatting_rounds_before_choosing_the_prefix():
    assert format_quantity(999_999_999.9, "Hz") == "1 GHz"
    assert format_quantity(112e6, "Hz", 2) == "110 MHz"
    assert format_quantity(-42e-12, "s") == "-42 ps"
