"""What the reports hold after backloading, porting, allocation, events and missed calls. CDS Procedures 5.16."""

from dataclasses import replace
from decimal import Decimal

import pytest

from clearing.defaults.models import Policy
from clearing.demo.rules.assets import bond
from clearing.fees.models import Invoice
from portal import calendars, clock
from portal.models import Member, SpecialDay
from reports.catalogue import CATALOGUE
from reports.catalogue.declarations import Occasion
from reports.services import publishing
from tests.clearing.helpers import allocation, backloading, blending, defaults, porting, prices
from tests.clearing.helpers.default_fund import size_and_pay
from tests.clearing.helpers.events import restructure
from tests.clearing.helpers.margin_days import cash
from tests.collateral.books import CORE, HOUSE, OTHER, at_par, price, require
from tests.house import CDS, SWAP, Api, advance, clear, do, instruct, live, margin, run_morning, set_clock
from tests.reports.helpers import latest

M = 10**6


def made(slug, member="ALP"):
    """Published now."""
    now = clock.now()
    report = CATALOGUE[slug]
    occasion = Occasion(calendars.local_date(now), now, [Member.objects.get(code=member).pk])
    publishing.publish([report], occasion, f"test {len(Api('operations').list('reports/', limit=2000))}")
    return latest(slug, "operations" if report.is_for_house else f"{member.lower()}.input")


def corrected(slug):
    do(f"reports/{Api('alp.view').list('reports/', report=slug)[0]['id']}/correct/", reason="A price was wrong")
    return latest(slug)


def cells(rows, *names, **where):
    return [tuple(row[name] for name in names) for row in rows if where.items() <= row.items()]


@pytest.mark.thorough
def test_backloading_is_reported_until_it_is_novated_and_its_variation_margin_once(funded):
    backloading.gold(backloading.record(1))
    backloading.choose_all("ALP", "BRV")
    assert cells(made("simulation-dtcc-matching"), "trade_id", "in_warehouse") == [("G1", "yes")]
    set_clock("2026-12-23T03:00+01:00")
    advance("2026-12-23T12:00+01:00")
    set_clock("2026-12-24T02:00+01:00")
    advance("2026-12-24T04:00+01:00")
    (ahead,) = made("variation-margin")
    assert ahead["line"] == "pre-registered"
    assert ahead["call"] == "first"
    assert cells(made("portfolio"), "status", "position") == [("pre-registered", "10000000.00")]
    (before,) = made("margin-house")
    advance("2026-12-24T11:25+01:00")
    assert corrected("variation-margin") == [ahead]
    (after,) = made("margin-house")
    assert before["pre_registered"] == "1"
    assert before["requirement"] == "0.00"
    assert after["pre_registered"] == "0"
    assert after["requirement_with_pre_registered"] == after["requirement"]
    run_morning("2026-12-28")
    first, *rest = made("variation-margin")
    assert first["previous_value"] == ahead["variation_margin"]
    assert abs(Decimal(first["variation_margin"]) - cash(HOUSE, "2026-12-28")["variation_margin"]) < 1
    assert all(abs(Decimal(row["variation_margin"])) < 1 for row in rest)
    slugs = ("clearing-eligibility", "dtcc-matching", "simulation-dtcc-matching", "simulation-margin")
    assert [made(slug) for slug in slugs] == [[]] * 4


@pytest.mark.thorough
@pytest.mark.parametrize("direction", [None, "buy", "sell"])
def test_the_margin_file_foretells_what_novation_of_the_pre_registered_requires(funded, direction):
    if direction:
        clear(CDS | {"direction": direction, "notional": "25000000"})
    backloading.gold(backloading.record(1), backloading.record(2, notional="3000000"))
    backloading.choose_all("ALP", "BRV")
    set_clock("2026-12-23T03:00+01:00")
    advance("2026-12-23T12:00+01:00")
    set_clock("2026-12-24T02:00+01:00")
    advance("2026-12-24T09:00+01:00")
    before = {member: made("margin-house", member)[0] for member in ("ALP", "BRV")}
    advance("2026-12-24T09:20+01:00")
    assert set(backloading.statuses().values()) == {"novated"}
    for member, row in before.items():
        novated = margin(f"{member}-CDS-H")["requirement"]
        assert row["pre_registered"] == "2"
        assert Decimal(row["requirement_with_pre_registered"]) == novated
        assert Decimal(row["requirement"]) != novated


@pytest.mark.reports
def test_the_eligibility_report_comes_once_when_the_timetable_starts_the_cycle(funded):
    set_clock("2027-01-04T09:25+01:00")
    backloading.gold(backloading.record(1))
    advance("2027-01-04T09:31+01:00")
    assert len(Api("alp.view").list("reports/", report="clearing-eligibility")) == 1
    assert cells(latest("clearing-eligibility"), "trade_id") == [("G1",)]


def test_a_report_that_fails_does_not_stop_the_backloading_cycle(funded, monkeypatch):
    broken = replace(CATALOGUE["clearing-eligibility"], rows=lambda each: [1 / 0])
    monkeypatch.setitem(CATALOGUE, broken.slug, broken)
    backloading.gold(backloading.record(1))
    assert backloading.statuses() == {"G1": "eligible"}


@pytest.mark.thorough
def test_a_ported_contract_brings_its_previous_value_and_gives_nothing_back(client_at_alp):
    staying, moving = (each["contract_id"] for each in live(porting.OLD))
    porting.signed(kind="partial", contract_ids=[moving])
    porting.to_day_two()
    porting.take("brv.auth", "consent")
    porting.to_the_transfer()
    before = dict(cells(made("variation-margin"), "id", "value"))
    run_morning("2026-12-28")
    ours = made("variation-margin")
    theirs = made("variation-margin", "BRV")
    assert cells(ours, "id", line="contract") == [(staying,)]
    assert cells(theirs, "previous_value", account=porting.NEW, line="contract") == [(before[moving],)]
    assert all(abs(Decimal(row["variation_margin"])) < 1 for row in ours + theirs if not row["id"])
    assert cells(made("margin-client", "BRV"), "account", "requirement") == [
        (porting.NEW, str(margin(porting.NEW)["requirement"]))
    ]


@pytest.mark.thorough
def test_after_a_default_the_winner_has_each_contracts_change_and_every_report_comes(funded):
    size_and_pay()
    clear(SWAP)
    run_morning("2026-12-22", "10:00")
    defaults.declare("ALP")
    Api("operations").upload("trades", [SWAP | {"trade_id": "HEDGE", "account": "HOUSE-RATES-D1", "rate_pct": "9"}])
    defaults.sell("HOUSE-RATES-D1", "2026-12-22T10:30", {"chr": 1000})
    run_morning("2026-12-23")
    rows = made("variation-margin", "CHR")
    assert len(cells(rows, line="contract")) == 2
    assert all(abs(Decimal(row["variation_margin"])) < 1 for row in rows if not row["id"])
    assert made("variation-margin") == []
    for member in Member.objects.filter(code__in=["ALP", "CHR"]):
        publishing.publish(list(CATALOGUE.values()), Occasion(clock.now().date(), clock.now(), [member.pk]), "all")


def test_each_allocated_part_names_its_own_parent_to_the_regulator(funded):
    allocation.send(allocation.notice(allocation.bunched(), (allocation.C1, "50%"), (allocation.C2, "50%")))
    set_clock("2026-12-22T04:30+01:00")
    rows = made("emir")
    parts = [uti for (uti,) in cells(rows, "uti", action_type="NEWT", event_type="ALOC")]
    assert [uti for (uti,) in cells(rows, "prior_uti", action_type="NEWT", event_type="NOVA")] == parts != []


@pytest.mark.thorough
def test_each_side_of_a_restructuring_pair_sees_its_own_and_a_correction_keeps_what_closed(listed):
    clear(CDS)
    restructure()
    names = ("role", "account", "counterparty", "amount")
    assert [cells(made("restructuring-pairs", each), *names) for each in ("ALP", "BRV", "CHR")] == [
        [("buyer", HOUSE, "BRV", "10000000.00")],
        [("seller", "BRV-CDS-H", "ALP", "10000000.00")],
        [],
    ]
    run_morning("2026-12-24", "09:20")
    assert made("restructuring-pairs") == []
    assert cells(made("restructuring-events"), "status") == [("lapsed",)]
    set_clock("2026-12-24T10:00+01:00")
    assert cells(corrected("restructuring-events"), "status") == [("lapsed",)]


def test_cross_trades_are_from_each_side(held):
    do("prices/firm-days/", "risk", date="2026-12-21")
    prices.open_window()
    prices.crossing()
    prices.close_window()
    names = ("direction", "counterparty", "initial_payment")
    assert [cells(made("cross-trades", each), *names) for each in ("ALP", "BRV", "CHR")] == [
        [("buy", "BRV", "-12055.56")],
        [("sell", "ALP", "12055.56")],
        [],
    ]


def test_a_corrected_ac0111e_has_the_requests_of_the_one_that_it_replaces(db):
    instruct("deposit", HOUSE, "1000")
    require({HOUSE: 400})
    set_clock("2026-12-21T11:10+01:00")
    assert cells(made("ac0111e"), "asset", "excess", section="total") == [("EUR", "600.00")]
    for at in ("12:00", "13:00"):
        instruct("deposit", HOUSE, "5")
        set_clock(f"2026-12-21T{at}+01:00")
        assert cells(corrected("ac0111e"), "amount", section="request") == [("1000.00",)]


def test_ac0110e_allocates_no_more_than_an_issuer_groups_limit(db):
    """The group counts for half of the margin: 500, which is 546.45 at a haircut of 8.5%."""
    longer = bond("Republic of Meridava", 20)
    at_par()
    price(**{longer: 1})
    for asset in (OTHER, longer):
        instruct("deposit", HOUSE, "1000", asset=asset)
    require({HOUSE: 1000})
    assert cells(made("ac0110e"), "asset", "allocated") == [(OTHER, "546.45"), (longer, "0.00")]


def test_what_waits_to_be_substituted_is_not_taken_from_the_balance_twice(db):
    at_par()
    instruct("deposit", HOUSE, "1000")
    require({HOUSE: 980})
    instruct("substitution", HOUSE, "980", steps=2, new_asset=CORE, new_amount="1000")
    set_clock("2026-12-21T11:10+01:00")
    assert cells(made("ac0110e"), "allocated", "available") == [("980.00", "20.00")]
    assert cells(made("ac0111e"), "allocated", "excess", section="balance") == [("980.00", "20.00")]


def test_what_is_withheld_is_not_netted_against_what_the_member_must_pay(funded):
    Member.objects.filter(code="ALP").update(bank_pays=False)
    for amount, until in (("-100", "12:30"), ("30", "12:31")):
        entered = do("collateral/corrections/", "treasury", account=HOUSE, currency="EUR", amount=amount, reason="x")
        do(f"collateral/corrections/{entered['id']}/approve/")
        advance(f"2026-12-21T{until}+01:00")
    assert cells(made("ac0113e"), "account", "amount") == [(HOUSE, "-100.00")]
    assert cells(made("ac0102e"), "amount", section="withheld") == [("30.00",)]


def test_the_cash_call_that_goes_before_a_levy_details_it(funded):
    Policy.objects.update(floor=90 * M)
    size_and_pay("CDS")
    do("defaults/levies/", "risk", service="CDS", amount=3 * M, reason="The daily test failed")
    assert cells(latest("ac0102e"), "item", "amount", section="default_fund") == [
        ("contribution", "-30000000.00"),
        ("additional_contribution", "-1000000.00"),
        ("paid", "30000000.00"),
    ]
    assert cells(latest("ac0103e"), "item", "amount", section="due") == [("fund", "-1000000.00")]
    assert cells(latest("ac0113e"), "account", "amount") == [(HOUSE, "-1000000.00")]


@pytest.mark.thorough
def test_an_invoice_is_called_on_the_tenth_clearing_day_and_is_a_line_of_ac0103e(funded):
    clear(*blending.TRADES)
    Api("alp.input").upload("compression", blending.order())
    set_clock("2026-12-23T08:00+01:00")
    advance("2026-12-24T00:30+01:00")
    SpecialDay.objects.create(date="2027-01-05", kind="no_session")
    for day in ("04", "15", "18"):
        set_clock(f"2027-01-{day}T05:05+01:00")
        advance(f"2027-01-{day}T05:10+01:00")
        SpecialDay.objects.update(kind="no_clearing")
    invoice = Invoice.objects.get()
    assert str(invoice.call.day) == "2027-01-18"
    assert cells(made("ac0101e"), "due_on") == [("2027-01-18",)]
    assert cells(made("ac0103e"), "item", "amount", section="invoice") == [(invoice.reference, str(-invoice.total))]


@pytest.mark.reports
def test_a_scheduled_extract_of_movements_loses_none_between_two(db):
    do("extracts/", "alp.input", name="Cash", schedule="daily", subject="movements", columns=["amount"])
    for day, amount, expected in (("21", "7", []), ("22", "8", ["7.00"]), ("23", "9", ["8.00"])):
        set_clock(f"2026-12-{day}T20:10+01:00")
        advance(f"2026-12-{day}T20:15+01:00")
        assert [row["amount"] for row in latest("extract")] == expected
        instruct("deposit", HOUSE, amount)


@pytest.mark.parametrize("chosen", [{"currency": "ßßß"}, {"account": "ß" * 32}])
def test_an_extract_of_what_can_be_no_code_is_refused(db, chosen):
    assert Api("alp.input").post("extracts/", name="x", subject="margin", **chosen).status_code == 400


@pytest.mark.thorough
def test_a_client_that_checks_its_upload_by_sftp_finds_it(server):
    """Some ask for the size of what they have put, and would send it again."""
    server.register("alp.input")
    (server.folder / "order.csv").write_bytes(b"group,contract_id")
    assert " 17 " in server.sftp("put order.csv inbox/", "ls -ln inbox/order.csv").stdout
