"""Blending's arithmetic, its weekly run, its proof and its fee."""

import json
from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from django.core.management import CommandError, call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from clearing.compression import blending, elections, orders, planning
from clearing.compression.rules import Holding
from clearing.fees.models import Plan, Subscription
from clearing.margin import engine
from clearing.margin.parameters import Parameters
from clearing.margin.rules import Load
from clearing.products import building
from clearing.valuation.holdings import Holding as Held
from clearing.valuation.market import Market
from portal.models import House, Member, SpecialDay
from tests.clearing.test_valuation import HOUSE, SOURCE
from tests.house import (
    CDS,
    NDF,
    SWAP,
    Api,
    advance,
    breaches,
    browser,
    clear,
    live,
    margin,
    messages,
    race,
    rows_in,
    set_clock,
    table,
    work,
)

TODAY, ACCOUNT = date(2026, 12, 21), "ALP-RATES-H"
DATES = {"effective_date": date(2027, 3, 17), "maturity_date": date(2032, 3, 17)}
FORWARD = {"product": "NDF", "pair": "USD/KRW", "fixing_date": date(2027, 6, 14), "maturity_date": date(2027, 6, 16)}
TERMS = {
    "dollars": building.terms_from(DATES | {"product": "OIS", "currency": "USD", "index": "USD-SOFR"}),
    "yen": building.terms_from(DATES | {"product": "OIS", "currency": "JPY", "index": "JPY-TONA"}),
    "forward": building.terms_from(FORWARD | {"currency": "USD"}),
    "forward in won": building.terms_from(FORWARD | {"currency": "KRW"}),
}
# A year's coupon in half minor units, or the forward's other currency likewise.
HALF_UNITS = {
    "dollars": lambda rate: rate * 2,
    "yen": lambda rate: rate / 50,
    "forward": lambda rate: rate * 2,
    "forward in won": lambda rate: 200 / rate,
}


ENGINE = engine.Simulated(Market(TODAY, SOURCE), Parameters(), "USD")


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
        assert (net_after, abs(total_after - total) < 1) == (net, True)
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


# Maturity year, direction, millions and rate: a mean within the limits, one beyond them, and two that cannot lose one.
CASES = [(2032, "pay", 60, 2), (2032, "pay", 30, 4), (2032, "receive", 10, 3)]
CASES += [
    (2033, "pay", 50, 4),
    (2033, "receive", 30, 2),
    (2033, "receive", 10, 3),
    (2036, "pay", 10, 3),
    (2036, "receive", 10, 2),
]
TRADES = [
    SWAP | {"maturity_date": f"{year}-03-17", "direction": way, "notional": size * 10**6, "rate_pct": rate}
    for year, way, size, rate in CASES
]
BLENDED = [
    ("2032", "pay", 80, Decimal("2.625")),
    ("2033", "pay", 45, 4),
    ("2033", "receive", 35, 2),
    ("2036", "pay", 10, 3),
    ("2036", "receive", 10, 2),
]


def shape(rows):
    return sorted(
        (each["maturity_date"][:4], each["direction"], Decimal(each["notional"]) / 10**6, Decimal(each["rate_pct"]))
        for each in rows
    )


def compress(capsys, path, *flags):
    call_command("compress", path, "--as-of", "2026-12-21", "--json", *flags)
    return json.loads(capsys.readouterr().out)


def test_the_command_blends_a_file_and_leaves_what_it_must(tmp_path, capsys):
    extra = [CDS, CDS | {"upfront": "5"}, NDF, NDF | {"forward_rate": "90.25"}, TRADES[0] | {"account": "ALP-RATES-C1"}]
    (path := tmp_path / "trades.csv").write_bytes(
        table([{"trade_id": f"T{n}"} | each for n, each in enumerate(TRADES + extra)])
    )
    assert compress(capsys, path) == {"terminated": [], "created": []}
    found = compress(capsys, path, "--blend")
    *swaps, forward = found["created"]
    assert (found["terminated"], shape(swaps)) == ([f"T{n}" for n in (0, 1, 2, 3, 4, 5, 10, 11)], BLENDED[:3])
    assert (forward["notional"], forward["forward_rate"]) == ("10000000.00", "89.25")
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
    assert (found["terminated"], shape(found["created"])) == ([f"B{n}" for n in range(1, 14)], expected)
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


def order():
    return [
        {"group": each["maturity_date"], "contract_id": each["contract_id"], "method": "blend"}
        for each in live(ACCOUNT)
    ]


def wednesday_night(day="2026-12-23"):
    set_clock(f"{day}T23:00+01:00")
    advance(f"{day}T23:59+00:00")


def test_chosen_contracts_blend_on_wednesday_with_a_proof_and_a_fee_and_nothing_gained_or_lost(funded):
    clear(*TRADES)
    Subscription.objects.create(member=Member.objects.get(code="ALP"), plan=Plan.objects.get(name="High Turnover"))
    api = Api("alp.input")
    done = api.upload("compression", order())
    assert (
        "6 contracts in 2 groups net to 3. The blending fee is USD 600.00. RATES blends at the cut-off, Wed 23 Dec"
        in done["summary"]
    )
    assert "No fewer contracts" in messages(done)
    wednesday_night("2026-12-22")
    assert len(live(ACCOUNT)) == 8
    wednesday_night()
    assert shape(live(ACCOUNT)) == BLENDED
    (run,) = api.list("compression/runs/")
    assert [Decimal(each) for each in run["margins"][ACCOUNT]] == [margin(ACCOUNT)["requirement"]] * 2
    flows = rows_in(api.get(f"compression/runs/{run['id']}/proof/"))
    # 2.1m a year, over the 366 days to 17 March 2028.
    first = next(row for row in flows if row["flow"] == "fixed")
    assert (first["date"], Decimal(first["before"]), Decimal(first["after"])) == ("2028-03-21", -2_135_000, -2_135_000)
    assert Counter(row["flow"] for row in flows) == {"margin": 1, "fixed": 11, "floating notional": 11}
    assert [each["total"] for each in api.list("fees/")] == ["600.00"]
    assert [each["amount"] for each in api.list("collateral/ledger/", book="fees_due")] == ["-600.00"]
    page = browser("alp.view").get(f"/compression/runs/{run['id']}/").content.decode()
    assert all(text in page for text in ("6 contracts became 3", "image/svg", "Proof", "600.00"))
    set_clock("2026-12-24T03:00+01:00")
    advance("2026-12-24T04:00+01:00")
    assert sum(Decimal(each["variation_margin"]) for each in Api("risk").list("margin/cash/", date="2026-12-24")) == 0
    assert breaches() == {}


def test_an_election_nets_for_nothing_then_blends_on_wednesday_and_says_what_it_skipped(funded):
    clear(
        *TRADES,
        TRADES[0],
        TRADES[0] | {"direction": "receive"},
        TRADES[0] | {"desk": "OPTIONS"},
        TRADES[0] | {"upfront": "5", "upfront_date": "2027-01-04"},
    )
    api = Api("alp.input")
    assert api.put(
        f"compression/elections/{ACCOUNT}/", frequency="daily", blend=True, excluded_desks=["OPTIONS"]
    ).json()["blend"]
    assert (
        api.put("compression/elections/ALP-CDS-H/", frequency="daily", blend=True).json()["code"]
        == "blending_not_offered"
    )
    for day, count in (("2026-12-22", 10), ("2026-12-23", 7)):
        set_clock(f"{day}T08:59+01:00")
        advance(f"{day}T09:00+01:00")
        assert len(live(ACCOUNT)) == count
    assert [(each["terminated"], each["total"]) for each in api.list("fees/")] == [(6, "750.00")]
    reasons = Counter(
        row["reason"][:18]
        for row in rows_in(api.get(f"compression/runs/{api.list('compression/runs/')[0]['id']}/skipped/"))
    )
    assert reasons == {"The election leave": 1, "The upfront of it ": 1, "No fewer contracts": 2}


def test_last_quarters_activity_lowers_the_fee(funded):
    clear(*[SWAP | {"notional": 1000, "rate_pct": 3 + n % 2} for n in range(375)])
    Api("alp.input").upload("compression", order())
    wednesday_night()
    set_clock("2027-01-04T10:00+01:00")
    clear(SWAP, SWAP | {"account": "ALP-RATES-C1"}, SWAP | {"account": "ALP-RATES-C1", "rate_pct": 4})
    fees = {
        each["account"]: each["blending"]["fee"]
        for each in Api("alp.view").list("compression/opportunities/")
        if each["blending"]
    }
    # 375 cleared and 375 blended make 250 a month. The client has no activity of its own.
    assert fees == {ACCOUNT: "200.00", "ALP-RATES-C1": "250.00"}


def test_a_blend_waits_for_wednesday_untouched_by_an_election_and_is_charged_on_that_day(funded):
    clear(*TRADES[:3], TRADES[0], TRADES[0])
    api = Api("alp.input")
    (found,) = [each["blending"] for each in api.list("compression/opportunities/") if each["live"]]
    assert (found["fee"], found["fee_after_netting"]) == ("625.00", "375.00")
    api.put(f"compression/elections/{ACCOUNT}/", frequency="daily")
    api.upload("compression", order())
    set_clock("2026-12-22T08:59+01:00")
    advance("2026-12-22T09:00+01:00")
    wednesday_night()
    (line,) = api.list("collateral/ledger/", book="fees_due")
    assert (len(live(ACCOUNT)), line["value_date"], line["amount"]) == (1, "2026-12-23", "-625.00")


def test_a_blend_waits_a_week_if_its_wednesday_closes_and_none_runs_once_switched_off(funded):
    clear(*TRADES[:3])
    Api("alp.input").upload("compression", order())
    SpecialDay.objects.create(date="2026-12-23", kind="no_clearing")
    wednesday_night("2026-12-24")
    assert Api("alp.view").list("compression/runs/")[0]["runs_at"].startswith("2026-12-31T00:00")
    House.objects.update(offers_blending=False)
    wednesday_night("2026-12-30")
    assert (len(live(ACCOUNT)), "does not blend" in messages(Api("alp.input").upload("compression", order()))) == (
        3,
        True,
    )


@pytest.mark.parametrize(
    ("mistake", "finding"),
    [
        (lambda size, rate: [(size, rate + Decimal("1e-8"))], "the fixed flow of 2028-03-21"),
        (lambda size, rate: [(size * 2, rate / 2)], "the floating notional flow"),
    ],
)
def test_the_proof_stops_broken_arithmetic_and_lets_the_other_groups_through(funded, monkeypatch, mistake, finding):
    clear(*TRADES[:6])
    Api("alp.input").upload("compression", order())
    right = blending.blend
    monkeypatch.setattr(
        blending, "blend", lambda *given: mistake(*legs[0]) if len(legs := right(*given)) == 1 else legs
    )
    wednesday_night()
    assert shape(live(ACCOUNT)) == sorted([(str(year), *rest) for year, *rest in CASES[:3]] + BLENDED[1:3])
    assert f"The proof failed: {finding}" in Api("operations").list("notices/")[0]["text"]
    assert ([each["terminated"] for each in Api("alp.view").list("fees/")], breaches()) == ([3], {})


def test_forwards_blend_and_keep_both_currency_amounts(funded):
    clear(
        NDF,
        NDF | {"direction": "sell", "notional": "3000000.01", "forward_rate": "91.37"},
        NDF | {"direction": "sell", "notional": "1999999", "forward_rate": "89"},
    )

    def amounts():
        totals = defaultdict(Decimal)
        for each in live("ALP-FX-H"):
            size = Decimal(each["notional"]) * (1 if each["direction"] == "buy" else -1)
            totals["USD"], totals["INR"] = totals["USD"] + size, totals["INR"] + size * Decimal(each["forward_rate"])
        return totals

    before = amounts()
    assert Api("alp.input").post("compression/opportunities/", account="ALP-FX-H", blend=True).status_code == 201
    work()
    wednesday_night()
    assert (len(live("ALP-FX-H")), amounts(), breaches()) == (2, pytest.approx(before, abs=Decimal("0.005")), {})


def test_the_opportunities_are_what_an_order_then_does(funded):
    clear(*TRADES, TRADES[6], TRADES[6] | {"direction": "receive", "notional": 10**6})
    api = Api("alp.input")
    (found,) = [each for each in api.list("compression/opportunities/") if each["live"]]
    assert (found["netting"], found["blending"]) == (
        {
            "contracts": 2,
            "gross": {"USD": "2000000.00"},
            "fee": "0.00",
            "fee_after_netting": "0.00",
            "contracts_after_netting": 2,
        },
        {
            "contracts": 5,
            "gross": {"USD": "32000000.00"},
            "fee": "750.00",
            "fee_after_netting": "750.00",
            "contracts_after_netting": 5,
        },
    )
    assert [
        Api(name).post("compression/opportunities/", account=ACCOUNT, blend=True).status_code
        for name in ("brv.input", "alp.view", "alp.input")
    ] == [404, 403, 201]
    work()
    assert api.post("compression/opportunities/", account=ACCOUNT, blend=True).json()["code"] == "nothing_to_compress"
    wednesday_night()
    assert (len(live(ACCOUNT)), [each["total"] for each in api.list("fees/")]) == (5, ["750.00"])


def test_a_member_flags_a_result_and_operations_answers(funded):
    clear(CDS, CDS)
    api, staff = Api("alp.input"), Api("operations")
    api.post("compression/opportunities/", account="ALP-CDS-H")
    work()
    route = f"compression/runs/{api.list('compression/runs/')[0]['id']}/"
    assert [
        Api(name).post(route + "query/", text="We have 19m.").status_code
        for name in ("brv.input", "alp.input", "alp.auth")
    ] == [404, 201, 409]
    assert [each["action"] for each in staff.list("needs/")] == ["Answer"]
    answer = f"compression/queries/{staff.list('compression/queries/')[0]['id']}/answer/"
    assert [each.post(answer, text="T2 is 10m.").status_code for each in (api, staff, staff)] == [403, 200, 409]
    assert b"T2 is 10m." in browser("alp.view").get(f"/{route}").content


def test_an_order_and_the_morning_run_cannot_both_have_a_contract(committed, funded):

    clear(*TRADES[:3])
    Api("alp.input").put(f"compression/elections/{ACCOUNT}/", frequency="weekly", blend=True)
    Api("alp.input").upload("compression", order())
    set_clock("2026-12-23T10:00+01:00")
    due = {
        "member_id": Member.objects.get(code="ALP").pk,
        "day": date(2026, 12, 23),
        "now": House.current().sandbox_time,
    }
    assert race(lambda: elections.run_automatic(**due), lambda: orders.run_due(**due, service="RATES")) == [None, None]
    assert (shape(live(ACCOUNT)), len(Api("alp.view").list("fees/")), breaches()) == (BLENDED[:1], 1, {})
