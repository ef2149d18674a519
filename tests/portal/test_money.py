from decimal import Decimal
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from portal import money


def test_rounding_is_half_even_to_the_currencys_minor_unit():
    cases = [("0.125", "EUR"), ("0.135", "EUR"), ("2.5", "JPY"), ("-0.001", "USD")]
    assert [str(money.rounded(Decimal(amount), currency)) for amount, currency in cases] == [
        "0.12",
        "0.14",
        "2",
        "0.00",
    ]


def test_the_odd_cent_goes_to_the_largest_remainder_and_a_tie_to_the_first():
    assert list(map(str, money.split(Decimal(100), [1, 1, 1], "EUR"))) == ["33.34", "33.33", "33.33"]
    assert list(map(str, money.split(Decimal(10), [1, 2, 4], "JPY"))) == ["1", "3", "6"]


@given(st.integers(-(10**16), 10**16), st.lists(st.integers(0, 10**6), min_size=1, max_size=9).filter(any))
def test_parts_sum_to_the_whole_and_each_is_within_a_cent(cents, weights):
    total = Decimal(cents) / 100
    parts = money.split(total, weights, "EUR")
    assert sum(parts) == total
    assert all(
        abs(Fraction(part) - Fraction(total) * weight / sum(weights)) < Fraction(1, 100)
        for part, weight in zip(parts, weights, strict=True)
    )
