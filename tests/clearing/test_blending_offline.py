"""Blending with no database: its arithmetic, `novate compress` and the fee's calculator."""

import json
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from django.core.management import CommandError, call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from clearing.compression.rules import planning
from clearing.compression.rules.netting import Holding
from clearing.margin.rules import engine
from clearing.margin.rules.measures import Load
from clearing.margin.rules.parameters import Parameters
from clearing.valuation.rules.holdings import Holding as Held
from clearing.valuation.rules.market import Market
from tests.clearing.helpers.blending import BLENDED, TRADES, shape
from tests.clearing.helpers.blending_offline import TERMS, compress
from tests.clearing.helpers.valuation import HOUSE, SOURCE
from tests.house import (
    CDS,
    NDF,
    table,
)

TODAY = date(2026, 12, 21)
# A year's coupon in half minor units, or the forward's other currency likewise.
HALF_UNITS = {
    "dollars": lambda rate: rate * 2,
    "yen": lambda rate: rate / 50,
    "forward": lambda rate: rate * 2,
    "forward in won": lambda rate: 200 / rate,
}


ENGINE = engine.SwapAndNdfEngine(Market(TODAY, SOURCE), Parameters(), "USD")


@st.composite
def books(draw, kinds=tuple(TERMS)):
    kind = draw(st.sampled_from(kinds))
    rates = st.decimals(1000, 1800, places=3) if "forward" in kind else st.decimals(-2, 9, places=4)
    places = 0 if kind in ("yen", "forward in won") else 2
    sizes = st.one_of(
        st.decimals(-(10**11), 10**11, places=places), st.integers(-3, 3).map(lambda n: Decimal(n * 10**11))
    ).filter(bool)
    pool = draw(st.lists(rates, min_size=1, max_size=5))
    return kind, draw(
        st.lists(st.tuples(st.sampled_from(("H", "H", "C1")), sizes, st.sampled_from(pool)), min_size=1, max_size=9)
    )


def compressed(kind, book):
    held = [
        Holding(str(n), [n], account, TERMS[kind], rate, size, abs(size), TODAY)
        for n, (account, size, rate) in enumerate(book)
    ]
    steps = planning.plan(held, TODAY, blend=True).steps
    assert all(len({each.account for each in step.ends}) == 1 and len(step.creates) < step.ended for step in steps)
    ended = {number for step in steps for number in step.numbers}
    return [each for n, each in enumerate(book) if n not in ended] + [
        (step.ends[0].account, *leg) for step in steps for leg in step.creates
    ]


@pytest.mark.thorough
@settings(max_examples=400)
@given(books())
def test_blending_keeps_the_flows_within_the_limits_at_the_least_count_and_gross(case):
    kind, book = case
    after = compressed(kind, book)
    for account in ("H", "C1"):
        old, new = (
            [(Fraction(size), Fraction(rate)) for own, size, rate in each if own == account] for each in (book, after)
        )
        (net, total), (net_after, total_after) = (
            (sum(size for size, _ in legs), sum(size * HALF_UNITS[kind](rate) for size, rate in legs))
            for legs in (old, new)
        )
        assert net_after == net
        assert abs(total_after - total) < 1
        assert sum(abs(size) for size, _ in new) <= sum(abs(size) for size, _ in old)
        assert all(min(rate for _, rate in old) <= each <= max(rate for _, rate in old) for _, each in new)
        weights = [HALF_UNITS[kind](rate) for _, rate in old]
        assert len(new) <= (
            0 if not net and not total else 1 if net and min(weights) <= total / net <= max(weights) else 2
        )
    assert compressed(kind, after) == after


@settings(max_examples=40)
@given(books(("dollars", "forward", "forward in won")))
def test_blending_moves_no_margin(case):
    kind, book = case

    before, after = (
        ENGINE.margin(
            ENGINE.exposure([Held.of(TERMS[kind], size, rate, TODAY, 0, None) for _, size, rate in each]),
            HOUSE,
            0,
            Load(),
        )
        for each in (book, compressed(kind, book))
    )
    assert after.requirement == pytest.approx(before.requirement, abs=Decimal("0.5"))


def test_the_command_blends_a_file_and_leaves_what_it_must(tmp_path, capsys):
    extra = [CDS, CDS | {"upfront": "5"}, NDF, NDF | {"forward_rate": "90.25"}, TRADES[0] | {"account": "ALP-RATES-C1"}]
    (path := tmp_path / "trades.csv").write_bytes(
        table([{"trade_id": f"T{n}"} | each for n, each in enumerate(TRADES + extra)])
    )
    assert compress(capsys, path) == {"terminated": [], "created": []}
    found = compress(capsys, path, "--blend")
    *swaps, forward = found["created"]
    assert found["terminated"] == [f"T{n}" for n in (0, 1, 2, 3, 4, 5, 10, 11)]
    assert shape(swaps) == BLENDED[:3]
    assert forward["notional"] == "10000000.00"
    assert forward["forward_rate"] == "89.25"
    path.write_bytes(table(found["created"]))
    assert compress(capsys, path, "--blend")["terminated"] == []


def test_the_worked_examples(public, capsys):
    found = compress(capsys, public.parent / "examples" / "blending.csv", "--blend")
    expected = [
        ("2032", "pay", 120, Decimal("2.2916666666666667")),
        ("2033", "pay", 90, 3),
        ("2033", "receive", 70, 2),
        ("2035", "pay", 6, 4),
        ("2035", "receive", 6, 2),
    ]
    assert found["terminated"] == [f"B{n}" for n in range(1, 14)]
    assert shape(found["created"]) == expected
    call_command("calc", "blending-fee", path := public.parent / "examples" / "blending-fee.json")
    assert json.loads(capsys.readouterr().out) == json.loads(path.read_text())["expected"]


@pytest.mark.parametrize(
    ("activity", "fee"), [([249, 250, 250], 75), ([0, 0, 750], 50), ([749, 750, 750], 50), ([750] * 3, 25)]
)
def test_the_processing_fee_goes_by_the_filed_tiers(tmp_path, capsys, activity, fee):
    case = {"monthly_activity": activity, "terminated": 3, "registration_fee": "10.50"}
    (path := tmp_path / "case.json").write_text(json.dumps(case))
    call_command("calc", "blending-fee", path)
    assert json.loads(capsys.readouterr().out) == {"processing_fee": f"{fee}.00", "total": f"{3 * fee + 31}.50"}
    path.write_text(json.dumps(case | {"terminated": -1}))
    with pytest.raises(CommandError, match="terminated"):
        call_command("calc", "blending-fee", path)
