"""Securities, transfers and substitutions."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import DatabaseError, connection, transaction

from collateral.models import Asset, IssuerGroup
from collateral.selectors.prices import Prices
from tests.clearing.helpers.cover_check import needs, send
from tests.collateral.books import AGENCY, CORE, DOLLAR_BOND, HOUSE, OTHER, at_par, enter, held, price, require
from tests.house import CDS, Api, advance, breaches, browser, fund, instruct, margin, race, rows_in, set_clock


@pytest.fixture
def par(db):
    at_par()


def test_value_is_price_less_the_haircut_less_the_fx_haircut_within_the_limit(par):
    price(**{DOLLAR_BOND: Decimal("0.975") * Decimal("0.8")})
    instruct("deposit", HOUSE, "1000000", asset=DOLLAR_BOND)
    instruct("deposit", HOUSE, "1000000", asset=AGENCY)
    require({HOUSE: 2_000_000})
    # 780,000 x 0.98 x 0.95, and a quarter of margin in the place of 940,000.
    assert margin(HOUSE)["balance"] == 726_180 + 500_000
    IssuerGroup.objects.filter(name="Agencies").update(cap=300_000)
    assert margin(HOUSE)["balance"] == 726_180 + 300_000
    assert held(HOUSE, "withdrawable") == {AGENCY: Decimal("680851.06")}


@pytest.mark.parametrize(
    ("day", "haircut"),
    [("2027-09-14", 2), ("2027-09-15", Decimal("0.5")), ("2023-09-14", Decimal("3.5")), ("1998-09-14", None)],
)
def test_the_haircut_goes_by_remaining_term(db, day, haircut):
    assert Prices([CORE], date.fromisoformat(day)).haircut_pct(CORE) == haircut


def test_bonds_that_count_only_against_margin_still_cover_a_first_trade(par):
    required = needs(HOUSE, CDS)
    fund({"BRV-CDS-H": 10**9, HOUSE: required / 2 - 1})
    instruct("deposit", HOUSE, "100000000", asset=OTHER)
    assert send(CDS)["status"] == "rejected"
    fund({HOUSE: 2})
    assert send(CDS)["status"] == "done"


def test_the_form_shows_value_the_most_out_and_the_room_as_it_is_typed(par):
    instruct("deposit", HOUSE, "1000")
    instruct("deposit", HOUSE, "100", asset=OTHER)
    require({HOUSE: 600})
    effect = enter("substitution", HOUSE, "EUR", 700, "preview/", new_asset=OTHER, new_amount="400").json()
    out, into = effect["legs"]
    assert out["most_out"] == "491.50"
    assert into["value"] == "366.00"
    assert into["room"] == "208.50"
    assert [(each["before"], each["after"]) for each in effect["excess"]] == [("491.50", "0.00")]
    assert "EUR 157.50 would be over the limit" in effect["warnings"][0]
    page = browser("alp.input").get(
        "/collateral/instructions/preview/", {"type": "withdrawal", "account": HOUSE, "asset": "EUR"}
    )
    assert b"491.50" in page.content
    assert Api("alp.input").list("collateral/instructions/", status="entered") == []


def test_a_substitution_needs_no_excess_and_makes_both_legs_or_neither(par):
    instruct("deposit", HOUSE, "980")
    require({HOUSE: 980})
    assert (
        enter("substitution", HOUSE, "EUR", 980, new_asset=CORE, new_amount="999.98").json()["code"]
        == "insufficient_cover"
    )
    route = instruct("substitution", HOUSE, "980", steps=2, new_asset=CORE, new_amount="1000")
    assert margin(HOUSE)["excess"] == 0
    assert held(HOUSE, "reserved") == {"EUR": 980}
    assert held(HOUSE, "pending") == {CORE: 1000}
    price(**{CORE: "0.99"})
    assert Api("treasury").get(route + "effect/").json()["excess"][0]["after"] == "-9.80"
    assert Api("treasury").post(route + "approve/").json()["code"] == "insufficient_cover"
    assert held(HOUSE) == {"EUR": 980}
    assert held(HOUSE, "reserved") == {"EUR": 980}
    price(**{CORE: 1})
    assert Api("treasury").post(route + "approve/").json()["status"] == "settled"
    assert held(HOUSE) == {CORE: 1000}
    assert held(HOUSE, "reserved") == {}
    assert breaches() == {}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("giver", "taker", "is_allowed"),
    [
        ("CHR-CDS-H", "CHR-RATES-H", True),
        ("CHR-CDS-H", "CHR-CDS-B", True),
        ("CHR-CDS-H", "CHR-CDS-C1", True),
        ("CHR-CDS-C1", "CHR-FX-C1", True),
        ("CHR-CDS-U", "CHR-CDS-C2", True),
        ("CHR-CDS-B", "CHR-CDS-H", True),
        ("CHR-CDS-B", "CHR-CDS-C1", False),
        ("CHR-CDS-C1", "CHR-CDS-C2", False),
        ("CHR-CDS-C1", "CHR-CDS-H", False),
        ("CHR-CDS-U", "CHR-CDS-H", False),
        ("CHR-CDS-U", "CHR-CDS-B", False),
        ("CHR-CDS-H", "CHR-CDS-H", False),
        ("CHR-CDS-H", "ALP-CDS-H", False),
        ("CHR-CDS-H", "CHR-CDS-S1", False),
    ],
)
def test_a_transfer_never_takes_clients_collateral_to_the_house_or_another_client(db, giver, taker, is_allowed):
    fund({giver: 100})
    if is_allowed:
        instruct("transfer", giver, "60", to_account=taker)
        assert held(giver) == {"EUR": 40}
        assert held(taker) == {"EUR": 60}
        assert breaches() == {}
    else:
        assert enter("transfer", giver, "EUR", 60, to_account=taker).status_code == 400


def test_a_file_takes_every_type_points_out_a_duplicate_and_its_export_reads_back(par):
    fund({HOUSE: 1000})
    row = {"account": HOUSE, "asset": "EUR", "amount": "100"}
    rows = [row | {"type": "transfer", "to_account": "ALP-FX-H"}] * 2 + [
        row | {"type": "deposit", "asset": CORE.lower()}
    ]
    rows += [row | {"type": "substitute", "new_asset": CORE, "new_amount": "150"}, row | {"type": "substitution"}]
    done = Api("alp.input").upload("collateral", rows)
    assert [each["row"] for each in done["warnings"]] == [3]
    assert [(each["row"], each["column"]) for each in done["errors"]] == [(6, "new_asset")]
    listed = Api("alp.input").list("collateral/instructions/")
    assert [each["duplicate_of"] for each in listed] == [None, None, listed[3]["id"], None]
    again = Api("alp.input").upload(
        "collateral", rows_in(browser("alp.input").get("/collateral/instructions/?export=csv"))
    )
    assert again["accepted"] == 4
    assert len(again["warnings"]) == 4


def test_in_bulk_each_stands_or_falls_alone_and_deposits_go_first(par):
    fund({HOUSE: 100})
    routes = [
        instruct("withdrawal", HOUSE, "60", steps=2),
        instruct("withdrawal", HOUSE, "40", steps=2),
        instruct("deposit", HOUSE, "70", steps=2),
    ]
    ids = [int(route.split("/")[2]) for route in routes]
    require({HOUSE: 70})
    assert Api("brv.auth").post("collateral/instructions/bulk/", step="cancel", ids=ids).status_code == 404
    done = Api("treasury").post("collateral/instructions/bulk/", step="approve", ids=ids).json()
    assert [(each["id"], each["status"]) for each in done] == [
        (ids[2], "settled"),
        (ids[0], "settled"),
        (ids[1], "settled"),
    ]
    number = instruct("deposit", HOUSE, "5", steps=2).split("/")[2]
    page = browser("treasury").post(
        "/collateral/instructions/ticked/", {"verb": "reject", "reason": "No", "ticked": [ids[0], number]}, follow=True
    )
    assert b"Rejected: 1 instruction" in page.content
    assert b"is settled. To reject it" in page.content


def test_a_security_that_becomes_ineligible_counts_for_ten_more_business_days_with_notice(db):
    instruct("deposit", HOUSE, "1000", asset=CORE)
    Asset.objects.filter(code=CORE).update(is_eligible=False)
    assert enter("deposit", HOUSE, CORE, 1).json()["code"] == "ineligible_asset"
    for day in ("2026-12-22", "2026-12-23"):
        set_clock(f"{day}T04:30+01:00")
        advance(f"{day}T05:00+01:00")
    (notice,) = [each["text"] for each in Api("alp.view").list("notices/")]
    assert "stops counting after Thu 7 Jan 2027" in notice
    assert [each["action"] for each in Api("alp.input").list("needs/")] == ["Substitute"]
    require({HOUSE: 100})
    for day, balance in (("2027-01-07", 100), ("2027-01-08", 0)):
        set_clock(f"{day}T10:00+01:00")
        assert margin(HOUSE)["balance"] == balance
    assert enter("withdrawal", HOUSE, CORE, 1000).status_code == 201


def test_each_run_revalues_at_the_days_price_and_a_matured_bond_counts_for_nothing(db):
    instruct("deposit", HOUSE, "1000", asset=CORE)
    Api("risk").upload("market", [{"date": "2026-12-18", "kind": "price", "name": CORE, "value": "90"}])
    assert held(HOUSE, "value") == {CORE: 882}
    (listed,) = Api("alp.view").list("collateral/assets/", search=CORE.lower())
    assert Decimal(listed["price_pct"]) == 90
    assert Decimal(listed["haircut_pct"]) == 2
    assert listed["status"] == "eligible"
    set_clock("2026-12-24T10:00+01:00")
    assert f"A price for {CORE}" in str(Api("risk").list("needs/"))
    set_clock("2028-09-15T10:00+02:00")
    assert held(HOUSE, "value") == {}


def test_a_statement_runs_from_the_opening_balance_by_value_date(db):
    instruct("deposit", HOUSE, "1000")
    instruct("deposit", HOUSE, "50", value_date="2026-12-23")
    instruct("withdrawal", HOUSE, "300", value_date="2026-12-22")
    instruct("withdrawal", HOUSE, "1", value_date="2026-12-24")
    period = {"since": "2026-12-22", "until": "2026-12-23"}
    rows = Api("alp.view").get(f"collateral/statements/{HOUSE}/", **period).json()["results"]
    expected = [("opening", "1000.00"), ("movement", "700.00"), ("movement", "750.00"), ("closing", "750.00")]
    exported = rows_in(browser("alp.view").get("/collateral/statement/", period | {"account": HOUSE, "export": "csv"}))
    assert (
        [(row["kind"], row["balance"]) for row in rows]
        == [(row["kind"], row["balance"]) for row in exported]
        == expected
    )
    assert Api("brv.auth").get(f"collateral/statements/{HOUSE}/").status_code == 404
    assert Api("alp.view").get(f"collateral/statements/{HOUSE}/", since="2027-01-01").json()["code"] == "invalid_period"


@pytest.mark.thorough
def test_opposite_transfers_withdrawals_and_trades_race_without_deadlock_or_shortfall(committed):
    other = "ALP-RATES-H"
    required = needs(HOUSE, CDS)
    at_par()
    fund({HOUSE: 3 * required + 500, "BRV-CDS-H": 10**9})
    instruct("deposit", other, "1000")
    ways = [
        instruct("transfer", giver, "100", steps=2, to_account=taker)
        for giver, taker in ((HOUSE, other), (other, HOUSE)) * 2
    ]
    send(*[CDS | {"account": "BRV-CDS-H", "counterparty_account": HOUSE, "direction": "sell"}] * 3, sender="brv.input")
    affirmations = [f"trades/{each['id']}/affirm/" for each in Api("alp.input").list("trades/")]
    results = race(
        *(lambda route=route: Api("treasury").post(route + "approve/").status_code for route in ways),
        *(lambda route=route: Api("alp.input").post(route).status_code for route in affirmations),
        *[lambda: enter("withdrawal", HOUSE, "EUR", required - 1000).status_code] * 3,
    )
    assert results[:4] == [200] * 4
    assert sorted(each // 100 for each in results[4:]) == [2, 2, 2, 4, 4, 4]
    assert margin(HOUSE)["excess"] >= 0
    assert breaches() == {}


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE collateral_entry SET value_date = '2020-01-01'",
        "DELETE FROM collateral_entry",
        "UPDATE collateral_instruction SET new_amount = 1 WHERE status = 'authorised'",
        "UPDATE collateral_instruction SET authorised_by_id = entered_by_id WHERE status = 'authorised'",
        "UPDATE collateral_instruction SET status = 'settled', closed_by_id = entered_by_id, "
        "entry_id = 1 WHERE status = 'authorised'",
        "UPDATE collateral_details SET iban = 'DE89370400440532013000'",
        "INSERT INTO collateral_details (status, reason, side, holder, iban, bic, asset_id, member_id, "
        "entered_at, entered_by_id, "
        "authorised_by_id, closed_by_id) SELECT status, reason, side, holder, iban, bic, asset_id, member_id, "
        "entered_at, "
        "entered_by_id, entered_by_id, closed_by_id FROM collateral_details",
        "DELETE FROM collateral_details",
    ],
)
def test_direct_sql_cannot_change_an_entry_or_make_one_user_maker_and_checker(par, sql):
    instruct("deposit", HOUSE, "100")
    instruct("substitution", HOUSE, "50", steps=2, new_asset=CORE, new_amount="60")
    with pytest.raises(DatabaseError, match=r"Cannot|violates check"), transaction.atomic():
        connection.cursor().execute(sql)


def test_an_open_substitution_does_not_hide_that_a_bond_is_needed(par):
    fund({HOUSE: 1500})
    instruct("deposit", HOUSE, "500", asset=OTHER)
    require({HOUSE: 1000})
    instruct("substitution", HOUSE, "1000", steps=1, new_asset=OTHER, new_amount="5000")
    require({HOUSE: 1900})
    assert enter("withdrawal", HOUSE, OTHER, 500).json()["code"] == "insufficient_cover"


@pytest.mark.parametrize("steps", [1, 3])
def test_what_comes_and_goes_next_week_takes_nothing_from_todays_cover(db, steps):
    fund({HOUSE: 1000})
    instruct("deposit", HOUSE, "5000", value_date="2026-12-30")
    instruct("transfer", HOUSE, "5200", steps=steps, to_account="ALP-FX-H", value_date="2026-12-30")
    assert margin(HOUSE)["balance"] == 800


def test_direct_sql_cannot_add_to_an_entry_or_file_a_payment_again(committed):
    fund({HOUSE: 100})
    instruct("withdrawal", HOUSE, "1")
    Api("treasury").post("collateral/payment-files/")
    twice = (
        "INSERT INTO collateral_line (entry_id, book, asset_id, amount, account_id) SELECT entry_id, book, asset_id, "
        "amount, account_id FROM collateral_line"
    )
    for sql in (twice, "UPDATE collateral_payment SET file_id = NULL"):
        with pytest.raises(DatabaseError, match="Cannot"):
            connection.cursor().execute(sql)
    assert browser("treasury").post("/collateral/instructions/1/reject/", {"reason": "a\0"}).status_code == 400
