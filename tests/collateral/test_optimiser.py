"""The optimiser, against trying every holding."""

import random
from decimal import Decimal
from itertools import product

import pytest
from scipy.optimize import OptimizeResult

from collateral.rules import optimiser
from collateral.rules.funds import Funds, Limit, Lot
from collateral.rules.optimiser import Need, Offer
from tests.collateral.books import AGENCY, CORE, HOUSE, OTHER, at_par, held, require
from tests.house import Api, breaches, browser, fund, instruct, margin

STEP = 10_000
SHARES = {"A": Decimal("0.5"), "B": Decimal("0.75")}
GROUP_OF = {"CASH": None, "X": "A", "Y": "B"}


def small_case(seed):
    """Two accounts and three assets. Every figure is a whole number of steps, so the best answer is on the grid."""
    draw = random.Random(seed)
    cap = draw.choice((1, 2, 9)) * STEP
    unit = Decimal(draw.choice(("1", "0.5")))
    limits = {group: Limit(group, share, Decimal(cap)) for group, share in SHARES.items()}
    needs = []
    for _ in range(2):
        lots = {
            code: Lot(code, Decimal(draw.randint(0, 2) * STEP), unit if code == "X" else Decimal(1), limits.get(group))
            for code, group in GROUP_OF.items()
        }
        needs.append(
            Need(Funds(tuple(lots.values()), requirement=Decimal(draw.choice((0, 4, 4)) * STEP)), Decimal(0), lots)
        )
    offers = {
        code: Offer(Decimal(draw.randint(0, 4) * STEP + 1), Decimal(draw.randint(1, 50)), Decimal(1))
        for code in GROUP_OF
    }
    return needs, offers, cap, unit


def is_enough(holding, requirement, cap, unit):
    cash, x, y = holding
    return cash + min(x * unit, SHARES["A"] * requirement, cap) + min(y, SHARES["B"] * requirement, cap) >= requirement


def brute_force(needs, offers, cap, unit):
    grid = list(
        product(range(0, 4 * STEP + 1, STEP // 2), range(0, 4 * STEP + 1, STEP), range(0, 3 * STEP + 1, STEP // 2))
    )
    choices = []
    for need in needs:
        enough = {each for each in grid if is_enough(each, need.funds.requirement, cap, unit)}
        # Holding more than is enough never helps.
        least = [
            each for each in enough if not any(other != each and all(map(int.__le__, other, each)) for other in enough)
        ]
        choices.append(
            [
                (each, [max(0, size - lot.quantity) for size, lot in zip(each, need.lots.values(), strict=True)])
                for each in least
            ]
        )
    return min(
        (
            sum(
                (first + second) * offer.cost_bp for first, second, offer in zip(one, two, offers.values(), strict=True)
            )
            for (one, lodged), (two, also) in product(*choices)
            if all(
                first + second <= offer.amount
                for first, second, offer in zip(lodged, also, offers.values(), strict=True)
            )
        ),
        default=None,
    )


@pytest.mark.parametrize("seed", range(40))
def test_no_holding_is_cheaper_and_no_move_on_the_way_costs_cover(seed):
    needs, offers, cap, unit = small_case(seed)
    best = brute_force(needs, offers, cap, unit)
    if best is None:
        with pytest.raises(optimiser.Infeasible):
            optimiser.solve(needs, offers)
        return
    cost = 0
    for need, changes in zip(needs, optimiser.solve(needs, offers), strict=True):
        funds = need.funds
        quantities = {code: lot.quantity for code, lot in need.lots.items()}
        for move in optimiser.moves(need, changes):
            legs = [lot.with_quantity(sign * lot.quantity) for lot, sign in ((move.out, -1), (move.into, 1)) if lot]
            before = funds
            funds = funds.plus(*legs)
            assert funds.excess >= 0 or funds.collateral >= before.collateral
            for leg in legs:
                quantities[leg.asset] += leg.quantity
        assert is_enough(quantities.values(), need.funds.requirement, cap, unit)
        cost += sum(size * offers[code].cost_bp for code, size in quantities.items())
    assert cost == pytest.approx(best, abs=200)


@pytest.mark.thorough
def test_a_plan_is_drafted_and_once_approved_leaves_the_account_covered_at_the_least_cost(db):
    at_par()
    fund({HOUSE: 1_500_000})
    require({HOUSE: 1_000_000})
    instruct("deposit", "ALP-FX-H", "5", steps=1)
    costs = {"EUR": (0, 40), CORE: (200_000, 10), OTHER: (10**7, 5), AGENCY: (10**7, 2)}
    stock = [{"asset": code, "amount": str(amount), "cost_bp": str(bp)} for code, (amount, bp) in costs.items()]
    assert [
        Api(name).post("collateral/inventory/", assets=stock).status_code for name in ("alp.view", "alp.input")
    ] == [403, 200]
    assert Api("treasury").list("collateral/inventory/") == Api("brv.auth").list("collateral/inventory/") == []
    plan = Api("alp.view").post("collateral/inventory/plan/", cushion_pct="0").json()
    # The agency fills its quarter and the other its half; 196,000 of the core bond leaves 54,000 of cash.
    assert plan["cost_before"] == "6000.00"
    assert plan["notes"] == ["ALP-FX-H is left out, as it has an open instruction."]
    assert Decimal(plan["cost_after"]) == pytest.approx(
        Decimal(216 + 200 + 250 / 0.915 + 50 / 0.94), abs=Decimal("0.02")
    )
    assert Api("alp.view").post("collateral/inventory/plan/", cushion_pct="1000").json()["code"] == "infeasible"
    assert b"Draft these instructions" in browser("alp.input").get("/collateral/cheapest/").content

    ids = [each["id"] for each in Api("alp.input").post("collateral/inventory/draft/", cushion_pct="0").json()]
    assert Api("alp.input").post("collateral/inventory/draft/", cushion_pct="0").json() == []
    for name, step in (("alp.auth", "authorise"), ("treasury", "approve")):
        assert [
            each["code"] for each in Api(name).post("collateral/instructions/bulk/", step=step, ids=ids).json()
        ] == [None] * len(ids)
    assert held(HOUSE) == pytest.approx({"EUR": 54_000, CORE: 200_000, OTHER: 546_449, AGENCY: 265_958}, abs=5)
    assert 0 <= margin(HOUSE)["excess"] < 5
    assert {each["asset"]: Decimal(each["amount"]) for each in Api("alp.view").list("collateral/inventory/")}[CORE] < 5
    assert breaches() == {}


@pytest.fixture
def inventory(db):
    at_par()
    fund({HOUSE: 1_500_000})
    require({HOUSE: 1_000_000})
    stock = [{"asset": code, "amount": "10000000", "cost_bp": "5"} for code in ("EUR", CORE, OTHER, AGENCY)]
    Api("alp.input").post("collateral/inventory/", assets=stock)


def test_the_plan_names_each_security(inventory):
    stock = [{"asset": "EUR", "amount": "0", "cost_bp": "50"}, {"asset": CORE, "amount": "10000000", "cost_bp": "5"}]
    Api("alp.input").post("collateral/inventory/", assets=stock)
    page = browser("alp.input").get("/collateral/cheapest/").content.decode()
    assert "Nordhaven" in page.partition("The plan")[2].partition("Draft these instructions")[0]


def test_a_solver_that_runs_out_of_time_says_so(inventory, monkeypatch):
    monkeypatch.setattr(optimiser, "TIME_LIMIT_SECONDS", 1e-9)
    assert Api("alp.view").post("collateral/inventory/plan/").json()["code"] == "solver_timed_out"
    assert Api("alp.input").post("collateral/inventory/draft/").json()["code"] == "solver_timed_out"
    assert b"ran out of time" in browser("alp.input").get("/collateral/cheapest/").content


def test_a_solver_that_fails_says_so(inventory, monkeypatch):
    monkeypatch.setattr("scipy.optimize.linprog", lambda *_, **__: OptimizeResult(status=4, message="Solve error"))
    assert Api("alp.view").post("collateral/inventory/plan/").json()["code"] == "solver_failed"
    assert b"Solve error" in browser("alp.input").get("/collateral/cheapest/").content


def test_groups_that_are_at_their_limits_swap_within_themselves():
    limits = [Limit(name, Decimal("0.5"), Decimal(10**9)) for name in "AB"]
    lots = {
        f"{limit.group}{age}": Lot(f"{limit.group}{age}", Decimal(500 * (age == "old")), Decimal(1), limit)
        for limit in limits
        for age in ("old", "new")
    }
    need = Need(Funds(tuple(lots.values()), requirement=Decimal(1000)), Decimal(0), lots)
    (changes,) = optimiser.solve(
        [need], {code: Offer(Decimal(900), Decimal(9 if "old" in code else 1), Decimal(1)) for code in lots}
    )
    assert [(move.out.asset, move.into.asset) for move in optimiser.moves(need, changes)] == [
        ("Aold", "Anew"),
        ("Bold", "Bnew"),
    ]
