"""The default fund, the waterfall, loss distribution and attribution, as arithmetic."""

import json
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st

from clearing.defaults.rules import fund, haircuts, waterfall
from clearing.defaults.rules.attribution import Tree
from tests.house import calc

M = 10**6


def cents(least, most):
    return st.integers(least * 100, most * 100).map(lambda each: Decimal(each) / 100)


@pytest.mark.parametrize("rule", ["default-fund", "loss-distribution", "dma-attribution"])
def test_the_worked_examples(public, rule):
    example = json.loads((public.parent / "examples" / f"{rule}.json").read_text())
    assert calc(rule, example) == example["expected"]


def sized(*days, **parameters):
    dated = [{"date": str(date(2026, 1, 1) + timedelta(n)), "scenarios": each} for n, each in enumerate(days)]
    return calc("default-fund", {"floor": "100", "minimum_contribution": "10", "days": dated} | parameters)


def test_a_fund_covers_two_members_in_one_scenario_on_one_day():
    # 150 + 50 in `up`, plus 10%. The worst of each are 150, 70 and 0, which share 220.
    result = sized({"up": {"A": 150, "B": 50, "C": -40}, "down": {"A": 0, "B": 70, "C": 0}})
    assert result == {"size": "220.00", "contributions": {"A": "150.00", "B": "70.00", "C": "10.00"}}


def test_a_fund_forgets_the_61st_day_and_with_no_risk_is_shared_equally():
    quiet = {"up": {"A": 0, "B": 0, "C": -1}}
    result = sized({"up": {"A": 10**9}}, *[quiet] * 60)
    assert result == {"size": "100.00", "contributions": {"A": "33.34", "B": "33.33", "C": "33.33"}}


@pytest.mark.parametrize(
    ("called", "is_urgent", "due"),
    [
        ("23T14:00", False, "24T09:00"),
        ("23T14:01", False, "28T09:00"),
        ("24T14:00", True, "24T15:55"),
        ("24T14:01", True, "28T09:00"),
        ("26T10:00", True, "28T09:00"),
    ],
)
def test_when_an_additional_contribution_is_due(called, is_urgent, due):
    called, due = (datetime.fromisoformat(f"2026-12-{each}+01:00") for each in (called, due))
    assert fund.additional_due(called, is_urgent=is_urgent) == due


def test_a_waterfall_worked_by_hand():
    stakes = [
        waterfall.Stake(*each[:2], *map(Decimal, each[2:]))
        for each in (("H", False, -100, 30), ("C1", True, -25, 5), ("C2", True, 40, 500), ("C3", True, -10, 50))
    ]
    mutual = {"house_layer": {"": Decimal(20)}, "contributions": {"A": Decimal(90), "B": Decimal(30)}}
    fall = waterfall.run(stakes, Decimal(10), mutual)
    assert fall.loss == 120
    assert [each.used for each in fall.layers] == [30, 10, 20, 60, 0, 0]
    assert fall.layer("contributions").taken == {"A": 45, "B": 15}
    assert [each.entitlement for each in stakes[1:]] == [0, 540, 40]


@given(
    st.lists(st.tuples(st.booleans(), cents(-90, 90), cents(0, 50)), min_size=1, max_size=5), cents(0, 30), cents(1, 90)
)
def test_a_clients_spare_collateral_pays_for_nobody_and_layers_go_in_order(accounts, pool, more):
    stakes = [waterfall.Stake(str(n), *each) for n, each in enumerate(accounts)]
    mutual = {name: {"A": pool, "B": pool / 2 // 1} for name in list(waterfall.LAYERS)[2:]}
    fall = waterfall.run(stakes, pool, mutual)
    richer = waterfall.run([*stakes, waterfall.Stake("rich", True, more, more)], pool, mutual)
    assert richer.loss == fall.loss
    assert richer.layers == fall.layers
    for at, layer in enumerate(fall.layers):
        later = fall.uncovered + sum(each.used for each in fall.layers[at + 1 :])
        assert layer.used == layer.available or (0 <= layer.used < layer.available and not later)


def distributed(*days, **members):
    dated = [{"date": f"2026-12-0{n}", "available_resources": 0} | each for n, each in enumerate(days, start=1)]
    members = {name: {"contribution": 0} | members.get(name, {}) for name in "AB"}
    return calc("loss-distribution", {"members": members, "accounts": {"A1": "A", "B1": "B"}, "days": dated})


def test_haircuts_come_back_when_resources_do_and_to_a_further_defaulter():
    first = {"payments": {"A1": 60, "B1": 30}, "available_resources": 60}
    for second, paid in (
        ({"available_resources": 90}, ["20.00", "10.00"]),
        ({"available_resources": 60, "defaulted": ["A"]}, ["20.00", "-20.00"]),
    ):
        result = distributed(first, {"payments": {}} | second)
        assert [list(each["paid"].values()) for each in result["days"]] == [["40.00", "20.00"], paid]
        assert result["ended_on"] is None


@pytest.mark.parametrize(
    ("member", "ended_on"), [({}, "2026-12-01"), ({"contribution": 101 * M}, None), ({"agreed_cap": 101 * M}, None)]
)
def test_reaching_the_cap_exactly_ends_the_period(member, ended_on):
    assert distributed({"payments": {"A1": 100 * M}}, A=member)["ended_on"] == ended_on


ACCOUNTS = {"A1": "A", "A2": "A", "B1": "B", "C1": "C"}
DAYS = st.tuples(
    cents(0, 200 * M), cents(0, 9 * M), st.fixed_dictionaries(dict.fromkeys(ACCOUNTS, cents(-90 * M, 120 * M)))
)


@given(st.lists(DAYS, min_size=1, max_size=6))
def test_losers_are_never_cut_no_cap_is_passed_and_payments_stay_within_resources(figures):
    days = [haircuts.Day(date(2026, 12, n), *each) for n, each in enumerate(figures, start=1)]
    outcomes = [each for each in haircuts.distribute(days, ACCOUNTS, dict.fromkeys("ABC", 100 * M)) if not each.capped]
    for count in range(1, len(outcomes) + 1):
        owed = {name: sum(each.payments[name] for each in days[:count]) for name in ACCOUNTS}
        paid = {name: sum(each.paid[name] for each in outcomes[:count]) for name in ACCOUNTS}
        assert all(paid[name] == owed[name] if owed[name] <= 0 else 0 <= paid[name] <= owed[name] for name in ACCOUNTS)
        assert all(sum(owed[name] - paid[name] for name in ACCOUNTS if name[0] == member) < 100 * M for member in "ABC")
        spent = sum(paid.values()) + sum(each.transfer_cost for each in days[:count])
        assert spent <= days[count - 1].available_resources or max(paid.values()) <= 0
        assert paid == owed or spent >= days[count - 1].available_resources


TREE = {
    "pre_default_tmr": {"C1": 1, "C2": 1, "C3": 0},
    "dmas": {"I1": {"accounts": ["C2", "C1"]}, "I2": {"accounts": ["C3"]}, "M": {"pre_merger_tmr": {"I1": 0, "I2": 0}}},
    "events": [
        {"type": "daily", "dma": "M", "npv_change": "0.01", "hedge_costs": "0.11"},
        {"type": "auction", "dma": "M", "sale_result": "0.03"},
    ],
}


def test_zero_margins_share_equally_and_a_tie_goes_by_code():
    assert calc("dma-attribution", TREE)["events"] == [
        {"C1": "-0.03", "C2": "-0.02", "C3": "-0.05"},
        {"C1": "0.02", "C2": "0.01", "C3": "0.00"},
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"events": [{"type": "auction", "dma": "I1"}]}, "after its first auction"),
        ({"events": [{"type": "daily", "dma": "X"}]}, "not among the `dmas`"),
        ({"dmas": TREE["dmas"] | {"I2": {"accounts": ["C1"]}}}, "in two DMAs"),
        ({"dmas": TREE["dmas"] | {"M": {"pre_merger_tmr": {"M": 1, "I1": 1}}}, "events": []}, "merged into itself"),
    ],
)
def test_a_bad_tree_is_refused(change, cause):
    with pytest.raises(CommandError, match=cause):
        calc("dma-attribution", TREE | change)


@given(st.lists(st.tuples(cents(0, 50), cents(0, 50), cents(0, 50)), min_size=1, max_size=7), cents(-M, M))
def test_attributions_sum_exactly_at_any_depth(margins, amount):
    initial = {f"M{-n}": {f"C{n}": own, f"D{n}": other} for n, (own, other, _) in enumerate(margins)}
    merged = {f"M{n}": {f"M{n - 1}": each[2], f"M{-n}": each[0]} for n, each in enumerate(margins) if n}
    tree = Tree(initial, merged)
    for rule in (tree.daily, tree.auction):
        parts = rule(f"M{len(margins) - 1}", amount)
        assert sum(parts.values()) == amount
        assert len(parts) == 2 * len(margins)
        assert all(each * amount >= 0 for each in parts.values())
