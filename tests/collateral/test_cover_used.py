"""Cover used, and the figures that a refusal quotes."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collateral.rules.funds import Funds, Lot
from collateral.selectors import withdrawals
from portal.errors import Conflict
from portal.models import Account, Service

CENTS = st.decimals(0, 300, places=2)


def funds(cash, **figures):
    lots = (Lot("EUR", Decimal(cash), Decimal(1)),)
    return Funds(lots, **{name: Decimal(figure) for name, figure in figures.items()})


@given(cash=CENTS, requirement=CENTS, unpaid=CENTS, buffer=CENTS, threshold=CENTS)
def test_cover_used_is_over_100_exactly_when_the_account_is_short(cash, requirement, unpaid, buffer, threshold):
    own = funds(cash, requirement=requirement, unpaid=unpaid, buffer=buffer, threshold=threshold)
    assert (own.use_pct > 100) == (cash + buffer < requirement + unpaid)


@pytest.mark.parametrize(
    ("cash", "requirement", "expected"), [(200, 90, 45), (100, 100, 100), (100, "100.01", 101), (0, 45, 999), (0, 0, 0)]
)
def test_cover_used_at_its_edges(cash, requirement, expected):
    assert funds(cash, requirement=requirement).use_pct == expected


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ({}, "EUR 100.00 short of its margin requirement of EUR 600.00."),
        (
            {"unpaid": 50},
            "EUR 150.00 short of the EUR 650.00 that it must keep: its margin requirement of EUR 600.00, "
            "and EUR 50.00 of unpaid cash.",
        ),
        ({"unpaid": 50, "segregated": 620}, "EUR 150.00 short of the EUR 650.00 that it must keep"),
        ({"unpaid": 50, "segregated": 700}, "EUR 200.00 short of its legally segregated value of EUR 700.00."),
    ],
)
def test_a_refusal_quotes_the_figure_that_its_shortfall_is_measured_from(figures, expected):
    account = Account(code="ALP-CDS-H", service=Service(code="CDS", base_currency="EUR"))
    with pytest.raises(Conflict) as refusal:
        withdrawals.check_cover_left(
            account, funds(1000, requirement=600, **figures), funds(500, requirement=600, **figures)
        )
    assert expected in refusal.value.message
