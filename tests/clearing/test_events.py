"""Credit events. Every amount is worked by hand from the notionals, the weights and the dates."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st

from clearing.events import rules
from clearing.products.models import Constituent, Reference
from portal.models import House
from tests.clearing.helpers.events import MAIN, NAME, announce, restructure
from tests.clearing.helpers.margin_days import cash
from tests.clearing.helpers.porting import form, take
from tests.house import (
    CDS,
    Api,
    add_account,
    advance,
    breaches,
    browser,
    calc,
    clear,
    do,
    live,
    margin,
    messages,
    needs,
    run_morning,
    set_clock,
    tamper,
)

pytestmark = pytest.mark.steps("morning call", "compression")

INDEX = CDS | {"reference": MAIN}
ACCOUNTS = ("ALP-CDS-H", "BRV-CDS-H", "CHR-CDS-H", "CHR-CDS-C1")


def book(account):
    return sorted(
        (
            each["reference"],
            Decimal(each["rate_pct"]),
            Decimal(each["notional"]) * (1 if each["direction"] == "buy" else -1),
        )
        for each in live(account)
    )


def paid(account, *names):
    rows = [each for each in Api("risk").list("events/payments/") if each["account"] == account]
    return [str(sum(Decimal(each[name]) for each in rows)) for name in names or ("cash_amount", "rebate")]


def refusal(**trade):
    return messages(Api("source").upload("trades", [CDS | {"trade_id": "LATE"} | trade]))


@pytest.mark.thorough
@pytest.mark.whole_day
def test_one_name_of_an_index_defaults_through_to_settlement(listed):
    clear(
        INDEX,
        INDEX | {"account": "CHR-CDS-C1", "notional": "5000000"},
        INDEX | {"direction": "sell", "counterparty_account": "CHR-CDS-H", "notional": "3000000"},
        CDS | {"account": "BRV-CDS-H", "counterparty_account": "CHR-CDS-H", "notional": "2000000", "rate_pct": "5"},
    )
    run_morning("2027-03-12", "10:00")
    event = announce(event_date="2027-03-10")
    # BRV has sold 15m of the index: 8% of it, at a loss of 70%.
    assert [margin(each)["credit_event"] for each in ACCOUNTS[:2]] == [0, 840_000]
    assert "credit event was announced" in refusal()
    do(f"{event}auction/", final_price_pct="27.5", settles_on="2027-03-24")
    run_morning("2027-03-23", "10:00")
    run_morning("2027-03-24")

    # 72.5% of each share. The coupon of 22 March paid for 11 days after the event, which come back.
    assert {each: paid(each) for each in ACCOUNTS} == {
        "ALP-CDS-H": ["406000.00", "171.11"],  # 560,000 at 1%
        "BRV-CDS-H": ["580000.00", "2688.90"],  # -244.44 and -122.22, and 3,055.56 on 2m at 5%
        "CHR-CDS-H": ["-1276000.00", "-2982.23"],  # 73.33 on 240,000, and -3,055.56
        "CHR-CDS-C1": ["290000.00", "122.22"],  # 400,000 at 1%
    }
    version = f"{MAIN} Version 2"
    assert book("ALP-CDS-H") == [(version, 1, -2_760_000), (version, 1, 9_200_000)]
    assert sum(position for each in ACCOUNTS for *_, position in book(each)) == 0
    due = {each["account"]: Decimal(each["amount"]) for each in Api("risk").list("collateral/calls/", status="due")}
    assert sum(due.values()) == 0
    assert due["ALP-CDS-H"] == -Decimal("406171.11") - cash("ALP-CDS-H", "2027-03-24")["total"]
    assert Api("alp.input").get(event).json()["status"] == "settled"
    assert breaches() == {}
    assert {each["account"] for each in Api("alp.input").list("events/payments/")} == {"ALP-CDS-H"}
    assert b"580,000.00" in browser("alp.input").get(f"/{event}").content

    assert margin("BRV-CDS-H")["credit_event"] == 870_000
    run_morning("2027-03-25", "10:00")
    assert margin("BRV-CDS-H")["credit_event"] == 0
    assert "defaulted on 2027-03-10" in refusal()
    assert f"given way to {version}" in refusal(reference=MAIN)

    # The second name was 23% of the first version, and so is a quarter of this one.
    second = announce(reference="Korvath Stahl AG", event_date="2027-03-24")
    do(f"{second}auction/", final_price_pct="0", settles_on="2027-03-31")
    run_morning("2027-03-31")
    assert book("CHR-CDS-C1") == [(f"{MAIN} Version 3", 1, 3_450_000)]
    # It owes three days' accrual on 1,150,000: 95.83.
    assert paid("CHR-CDS-C1") == ["1440000.00", "26.39"]
    assert breaches() == {}
    tamper("UPDATE events_payment SET cash_amount = cash_amount + 1 WHERE id = (SELECT min(id) FROM events_payment)")
    assert list(breaches()) == ["credit events"]


def test_odd_notionals_still_sum_to_zero(listed):
    clear(*(INDEX | {"account": each, "notional": "1000000.07"} for each in ("ALP-CDS-H", *ACCOUNTS[2:])))
    do(f"{announce()}auction/", final_price_pct="33.3333", settles_on="2026-12-22")
    run_morning("2026-12-22")
    assert sum(Decimal(each["total"]) for each in Api("risk").list("events/payments/")) == 0
    assert len(book("BRV-CDS-H")) == 3
    assert breaches() == {}


def test_a_reversal_returns_the_margin_on_the_next_business_day(listed):
    clear(INDEX)
    event = announce()
    assert Api("operations").post(f"{event}reverse/", reason=" ").status_code == 400
    do(f"{event}reverse/", reason="The committee withdrew it")
    assert margin("BRV-CDS-H")["credit_event"] == 560_000
    run_morning("2026-12-22", "10:00")
    assert margin("BRV-CDS-H")["credit_event"] == 0
    assert refusal() == ""
    assert Api("risk").list("events/payments/") == []


@pytest.mark.thorough
def test_protection_that_matures_after_the_event_waits_for_the_auction(listed):
    clear(CDS | {"maturity_date": "2027-03-20"})
    run_morning("2027-03-19", "10:00")
    event = announce(event_date="2027-03-18")
    run_morning("2027-03-23", "10:00")
    do(f"{event}auction/", final_price_pct="40", settles_on="2027-03-24")
    run_morning("2027-03-24")
    # The last coupon paid for the 19th and the 20th.
    assert paid("ALP-CDS-H") == ["6000000.00", "555.56"]
    assert live("ALP-CDS-H") == []
    assert breaches() == {}
    assert cash("ALP-CDS-H", "2027-03-24")["value"] == 0


@pytest.mark.thorough
def test_a_later_default_that_settles_first_leaves_a_matured_index_its_earlier_claim(listed):
    clear(INDEX | {"maturity_date": "2027-03-20"})
    run_morning("2027-03-19", "10:00")
    first = announce(event_date="2027-03-18")
    run_morning("2027-03-23", "10:00")
    second = announce(reference="Korvath Stahl AG", event_date="2027-03-23")
    for event, day in ((second, "2027-03-24"), (first, "2027-03-25")):
        do(f"{event}auction/", final_price_pct="40", settles_on=day)
        run_morning(day, "10:00")
    # 60% of 800,000, and the two days that the last coupon paid for beyond the event.
    assert paid("ALP-CDS-H") == ["480000.00", "44.44"]
    assert live("ALP-CDS-H") == []
    assert breaches() == {}


def test_subordinated_contracts_need_their_own_price(listed):
    clear(CDS | {"seniority": "subordinated", "upfront": "50000"})
    event = announce()
    auction = {"final_price_pct": "60", "settles_on": "2026-12-22"}
    assert Api("operations").post(f"{event}auction/", **auction).json()["code"] == "price_needed"
    do(f"{event}auction/", **auction, subordinated_price_pct="5")
    assert margin("BRV-CDS-H")["requirement"] >= 9_450_000
    run_morning("2026-12-22")
    assert paid("ALP-CDS-H", "cash_amount", "upfront") == ["9500000.00", "-50000.00"]
    assert breaches() == {}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"reference": "Nobody"}, "unknown_name"),
        ({"reference": MAIN}, "is_an_index"),
        ({"event_date": "2026-12-22"}, "bad_date"),
        ({"kind": "restructuring"}, "bad_date"),
        ({"kind": "restructuring", "pairs_on": "2026-12-25", "notices_until": "2026-12-29"}, "bad_date"),
        ({"reference": "korvath stahl ag"}, "event_open"),
    ],
)
def test_an_announcement_is_checked(listed, change, code):
    announce(reference="Korvath Stahl AG")
    event = {"kind": "bankruptcy", "reference": NAME, "event_date": "2026-12-21", "estimated_recovery_pct": 30}
    assert Api("operations").post("events/", **event | change).json()["code"] == code
    assert [Api(name).post("events/", **event).status_code for name in ("alp.auth", "risk")] == [403, 403]


@pytest.mark.thorough
def test_physical_settlement_is_recorded_by_pair(listed):
    clear(INDEX)
    event = announce("failure_to_pay")
    do(f"{event}physical/", pairs_on="2026-12-22")
    run_morning("2026-12-22", "10:00")
    (pair,) = Api("alp.input").list("events/pairs/")
    assert pair["triggered"] == "800000.00"
    assert Api("chr.input").list("events/pairs/") == []
    do(f"events/pairs/{pair['id']}/deliver/")
    assert Api("operations").post(f"{event}reverse/", reason="No").json()["code"] == "partly_settled"
    run_morning("2026-12-23")
    # Par is paid between the two. The house takes only the day's accrual on 800,000.
    assert paid("ALP-CDS-H") == ["0.00", "-22.22"]
    assert book("ALP-CDS-H") == [(f"{MAIN} Version 2", 1, 9_200_000)]
    assert Api("risk").get(event).json()["status"] == "settled"
    assert breaches() == {}


def test_a_restructuring_compresses_by_desk_unless_the_account_has_elected(listed):
    Api("brv.input").put("compression/elections/BRV-CDS-H/", frequency="weekly", level="account")
    clear(*(CDS | {"desk": desk, "counterparty_desk": desk} for desk in "AAB"))
    restructure()
    assert book("ALP-CDS-H") == [(NAME, 1, 10**7), (NAME, 1, 2 * 10**7)]
    assert book("BRV-CDS-H") == [(NAME, 1, -3 * 10**7)]
    assert sorted(each["amount"] for each in Api("brv.input").list("events/pairs/")) == ["10000000.00", "20000000.00"]
    order = [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")]
    assert "matched pair" in messages(Api("alp.input").upload("compression", order))


@pytest.fixture
def untriggered(listed):
    """ALP has bought 10m of the name through an index that pays 160 bp. It triggers 4m, which settles at 80."""
    Reference.objects.filter(name=MAIN).update(coupons_bp=[160])
    clear(INDEX | {"rate_pct": "1.6", "notional": "125000000"})
    event = restructure()
    notice = f"events/pairs/{Api('alp.input').list('events/pairs/')[0]['id']}/notice/"
    assert needs("brv.input") == [("Decide", "2026-12-23T19:30")]
    do(notice, "alp.input", amount="3000000")
    do(notice, "brv.input", amount="1000000")
    assert [Api(name).post(notice, amount="6000000.01").status_code for name in ("alp.input", "chr.input")] == [
        400,
        404,
    ]
    do(f"{event}auction/", final_price_pct="80", settles_on="2026-12-24")
    set_clock("2026-12-23T19:31+01:00")
    assert Api("alp.input").post(notice, amount="1").json()["code"] == "too_late"
    run_morning("2026-12-24", "10:00")
    assert paid("ALP-CDS-H") == ["800000.00", "-177.78"]
    return {
        name: f"events/recouponing/{Api(name).list('events/recouponing/')[0]['id']}/"
        for name in ("alp.input", "brv.input")
    }


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("answer", "expected"),
    [("accept", [(NAME, 1, 4_200_000), (NAME, 3, 1_800_000)]), ("reject", [(NAME, Decimal("1.6"), 6_000_000)])],
)
def test_what_is_not_triggered_is_recouponed_if_every_holder_consents(untriggered, answer, expected):
    do(f"{untriggered['alp.input']}accept/", "alp.input")
    run_morning("2026-12-28", "10:00")
    assert len(book("ALP-CDS-H")) == 2
    do(f"{untriggered['brv.input']}{answer}/", "brv.input")
    run_morning("2026-12-29")
    assert book("ALP-CDS-H")[1:] == expected
    assert breaches() == {}


@pytest.mark.thorough
def test_a_default_takes_the_place_of_a_restructuring(listed):
    clear(CDS)
    earlier = restructure()
    do(f"{announce(event_date='2026-12-22')}auction/", final_price_pct="10", settles_on="2026-12-23")
    run_morning("2026-12-23")
    assert Api("risk").get(earlier).json()["status"] == "lapsed"
    assert paid("ALP-CDS-H")[0] == "9000000.00"
    assert breaches() == {}


@pytest.mark.thorough
def test_once_notices_have_ended_only_what_was_triggered_is_margined(listed):
    clear(CDS, CDS | {"counterparty_account": "CHR-CDS-H", "notional": "4000000"})
    restructure()
    do(f"events/pairs/{Api('chr.input').list('events/pairs/')[0]['id']}/notice/", "chr.input", amount="1000")
    run_morning("2026-12-24")
    assert [margin(each)["credit_event"] for each in ("BRV-CDS-H", "CHR-CDS-H")] == [0, 700]


@pytest.mark.thorough
def test_recouponing_is_asked_again_after_a_rename_and_lapses_on_a_default(untriggered):
    do("events/succession/", kind="rename", reference=NAME, successors=["Vantrelle SE"], settles_on="2026-12-28")
    run_morning("2026-12-28", "10:00")
    assert [each["status"] for each in Api("alp.input").list("events/recouponing/")] == ["waiting", "lapsed"]
    do(f"{announce(reference='Vantrelle SE')}auction/", final_price_pct="10", settles_on="2026-12-29")
    run_morning("2026-12-29")
    assert {each["status"] for each in Api("risk").list("events/recouponing/")} == {"lapsed"}


@pytest.mark.whole_day
def test_a_partial_transfer_takes_the_new_version_of_a_listed_contract(listed):
    add_account("BRV-CDS-C9", "individual", "Quillmere Income Fund")
    clear(*[INDEX | {"account": "CHR-CDS-C1"}] * 2)
    listed_id = live("CHR-CDS-C1")[0]["contract_id"]
    form(kind="partial", from_account="CHR-CDS-C1", to_account="BRV-CDS-C9", contract_ids=[listed_id])
    take("brv.auth", "sign")
    do(f"{announce()}auction/", final_price_pct="40", settles_on="2026-12-24")
    run_morning("2026-12-22", "10:00")
    run_morning("2026-12-23", "12:01")
    take("brv.auth", "consent")
    set_clock("2026-12-23T17:00+01:00")
    advance("2026-12-23T17:01+01:00")
    run_morning("2026-12-24", "09:05")
    assert book("BRV-CDS-C9") == [(f"{MAIN} Version 2", 1, 9_200_000)]
    assert breaches() == {}


@pytest.mark.thorough
def test_a_restructuring_that_nobody_triggers_lapses(listed):
    clear(CDS)
    event = restructure()
    run_morning("2026-12-24", "10:00")
    assert Api("risk").get(event).json()["status"] == "lapsed"
    assert margin("BRV-CDS-H")["credit_event"] == 0
    assert refusal() == ""


@pytest.mark.parametrize(
    ("kind", "successors", "parts", "weights"),
    [
        ("rename", ["Vantrelle SE"], ["10000000"], ["8"]),
        (
            "succession",
            ["Heir A", "Heir B", NAME],
            ["3333333.33", "3333333.34", "3333333.33"],
            ["2.6667"] * 2 + ["2.6666"],
        ),
    ],
)
def test_successors_take_the_contracts_and_the_index_weight(listed, kind, successors, parts, weights):
    clear(CDS, INDEX)
    do("events/succession/", kind=kind, reference=NAME, successors=successors, settles_on="2026-12-22")
    run_morning("2026-12-22")
    assert book("ALP-CDS-H")[1:] == [(name, 1, Decimal(part)) for name, part in zip(successors, parts, strict=True)]
    held = dict(Constituent.objects.values_list("entity__name", "weight_pct"))
    assert [held[each] for each in successors] == list(map(Decimal, weights))
    assert sum(held.values()) == 100
    assert margin("ALP-CDS-H")["failure"] == ""
    assert breaches() == {}


def test_a_product_clears_only_at_its_coupons_and_between_its_dates(listed):
    assert "cleared at 100 bp, not at 500 bp" in refusal(reference=MAIN, rate_pct="5")
    for change, cause in (
        ({"eligible_from": date(2026, 12, 22)}, "eligible from 2026-12-22"),
        ({"eligible_from": None, "eligible_until": date(2026, 12, 20)}, "eligible until 2026-12-20"),
    ):
        Reference.objects.filter(name=NAME).update(**change)
        assert cause in refusal()
    House.objects.update(clears_unlisted=False)
    assert "not among the house's CDS products" in refusal(reference="Unlisted SA")
    assert len(Api("source").list("products/")) == 4


@pytest.mark.parametrize(("rate", "cause"), [(100, "eligible rate already"), (10, "outside"), (600, "outside")])
def test_recouponing_refuses(rate, cause):
    with pytest.raises(CommandError, match=cause):
        calc("recoupon", {"notional": "1000", "rate_bp": rate, "eligible_rates_bp": [500, 25, 100]})


def test_recouponing_rounds_to_the_cent_and_keeps_the_notional():
    result = calc("recoupon", {"notional": "1000000.00", "rate_bp": 50, "eligible_rates_bp": [500, 100, 25]})
    assert result["trades"] == [{"rate_bp": 25, "notional": "666666.67"}, {"rate_bp": 100, "notional": "333333.33"}]


@given(st.lists(st.integers(1, 50), min_size=1, max_size=8), st.lists(st.integers(1, 50), min_size=1, max_size=8))
def test_pairs_use_up_both_sides_and_are_few(bought, sold):
    bought, sold = [each * sum(sold) for each in bought], [each * sum(bought) for each in sold]
    pairs = list(rules.match_buyers_to_sellers(bought, sold))
    for side, sizes in enumerate((bought, sold)):
        assert [sum(each[2] for each in pairs if each[side] == at) for at in range(len(sizes))] == sizes
    assert len(pairs) < len(bought) + len(sold)
