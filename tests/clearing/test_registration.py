import re

import pytest

from portal import job_runner
from portal.models import Account, House, Job, SpecialDay
from tests import messages as fpml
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
    messages,
    positions,
    race,
    set_clock,
)

pytestmark = pytest.mark.steps("registration")

IRS = SWAP | {"product": "IRS", "currency": "EUR", "index": "EUR-EURIBOR"}
MAPPED = {"account": "ALP-RATES-H", "counterparty_account": "BRV-RATES-H"}
MIRROR = SWAP | {"account": "BRV-RATES-H", "counterparty_account": "ALP-RATES-H", "direction": "receive"}


def submit(name, trade=SWAP, trade_id="A"):
    return Api(name).upload("trades", [trade | {"trade_id": trade_id}])


@pytest.mark.thorough
@pytest.mark.parametrize(("trade", "opposite"), [(SWAP, "receive"), (IRS, "receive"), (CDS, "sell"), (NDF, "sell")])
def test_a_trade_is_novated_into_two_opposite_contracts(funded, trade, opposite):
    clear(trade | {"desk": "North", "counterparty_desk": "South"})
    (ours,) = Api("alp.view").list("contracts/", trade_id="T1")
    (theirs,) = Api("brv.input").list("contracts/")
    stated = {name: value for name, value in trade.items() if name != "counterparty_account"}
    assert {name: ours[name] for name in stated} == stated | {"notional": trade["notional"] + ".00"}
    assert theirs["direction"] == opposite
    assert theirs["notional"] == ours["notional"]
    assert theirs["desk"] == "SOUTH"
    assert ours["desk"] == "NORTH"
    assert ours["compression_id"] == theirs["compression_id"]
    assert ours["uti"] != theirs["uti"]
    # ISO 23897: the generator's LEI, then up to 32 capitals and digits.
    assert re.fullmatch(House.current().lei + "[A-Z0-9]{1,32}", ours["uti"])
    assert "counterparty_account" not in ours
    assert browser("alp.view").get(f"/contracts/{ours['contract_id']}/").status_code == 200
    assert breaches() == {}


def test_an_upfront_is_paid_by_one_side_and_received_by_the_other_three_business_days_on(funded):
    set_clock("2026-12-23T10:00+01:00")
    clear(CDS | {"upfront": "41000"})
    both = [(each["upfront"], each["upfront_date"]) for account in ("ALP-CDS-H", "BRV-CDS-H") for each in live(account)]
    assert both == [("41000.00", "2026-12-29"), ("-41000.00", "2026-12-29")]


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("trade", "column", "reason"),
    [
        (SWAP | {"index": "USD-LIBOR-BBA"}, "index", "USD-LIBOR-BBA ceased on 2023-06-30"),
        (SWAP | {"index": "EUR-EONIA-OIS-COMPOUND", "currency": "EUR"}, "index", "ceased"),
        (SWAP | {"index": "JPY-TONA", "currency": "JPY"}, "index", "does not clear"),
        (SWAP | {"currency": "EUR"}, "currency", "USD-SOFR is a USD index"),
        (SWAP | {"effective_date": "2020-12-21", "maturity_date": "2026-12-21"}, "maturity_date", "matured"),
        (SWAP | {"maturity_date": "2087-03-17"}, "maturity_date", "51-year limit"),
        (SWAP | {"trade_date": "2026-12-22"}, "trade_date", "after today"),
        (SWAP | {"account": "XYZ-RATES-H"}, "account", "no account"),
        (SWAP | {"account": "ALP-CDS-H"}, "account", "belongs to CDS"),
        (SWAP | {"counterparty_account": "CHR-RATES-B"}, "counterparty_account", "no contracts"),
        (SWAP | {"counterparty_account": "ALP-RATES-H"}, "counterparty_account", "two accounts"),
        (SWAP | {"counterparty_account": "BRV-RATES-C1"}, "counterparty_account", "closed"),
        (NDF | {"pair": "USD/CHF"}, "pair", "does not clear"),
        (NDF | {"fixing_date": "2026-12-18"}, "fixing_date", "has fixed"),
        (CDS | {"currency": "JPY"}, "currency", "does not clear"),
    ],
)
def test_a_trade_that_fails_a_control_is_rejected_alone_with_its_reason(funded, trade, column, reason):
    Account.objects.filter(code="BRV-RATES-C1").update(is_open=False)
    source = Api("source")
    done = source.upload("trades", [trade | {"trade_id": "BAD"}, SWAP | {"trade_id": "GOOD"}])
    assert done["status"] == "done"
    assert [(error["row"], error["column"]) for error in done["errors"]] == [(2, column)]
    assert reason in source.list("trades/", status="rejected")[0]["reason"]
    assert {each["trade_id"] for each in Api("operations").list("contracts/")} == {"GOOD"}
    assert submit("source", trade_id="BAD")["status"] == "done", "a rejected id is free again"


def test_nothing_registers_on_a_closed_day_or_without_a_session(funded):
    SpecialDay.objects.create(date="2026-12-21", kind="no_session")
    assert "has no real-time session. Submit it again on Tue 22 Dec" in messages(submit("source"))
    set_clock("2026-12-25T10:00+01:00")
    assert "is not a Clearing Day. Submit it again on Mon 28 Dec" in messages(submit("source"))


def test_nothing_registers_until_the_house_has_an_lei(funded):
    House.objects.update(lei="")
    assert "LEI" in messages(submit("source"))
    assert Api("source").list("trades/") == []


def test_a_repeated_trade_id_is_never_booked_twice(funded):
    done = Api("source").upload("trades", [SWAP | {"trade_id": "A"}] * 2)
    assert "duplicate of row 2" in messages(done)
    assert "already cleared" in messages(submit("operations", SWAP | {"notional": "5"}))
    assert positions("ALP-RATES-H") == [("pay", 10_000_000)]


def test_two_workers_racing_one_trade_id_book_it_once(committed, funded):
    for _ in range(3):
        Api("source").send("trades", [SWAP | {"trade_id": "A"}])
    assert race(*[lambda number=job.pk: job_runner.run(number) for job in Job.objects.all()]) == [None] * 3
    assert sorted(each["status"] for each in Api("source").list("uploads/")) == ["done", "rejected", "rejected"]
    assert set(Job.objects.values_list("status", flat=True)) == {"done"}
    assert len(live("ALP-RATES-H")) == 1


def test_a_members_own_trade_waits_until_the_other_member_affirms(funded):
    assert submit("alp.input")["status"] == "done"
    assert live("BRV-RATES-H") == live("ALP-RATES-H") == []
    (waiting,) = Api("brv.input").list("trades/", status="waiting")
    assert waiting["account"] == "BRV-RATES-H"
    assert waiting["direction"] == "receive"
    assert waiting["counterparty_account"] == "ALP"
    assert Api("brv.input").list("needs/")[0]["text"] == "Affirm 1 trade. From ALP: USD 10.00m of USD-SOFR swaps"
    route = f"trades/{waiting['id']}/affirm/"
    assert [Api(name).post(route).status_code for name in ("alp.auth", "operations", "chr.input")] == [409, 403, 404]
    assert Api("brv.input").post(route, desk="South").json()["status"] == "cleared"
    assert Api("brv.auth").post(route).status_code == 409
    assert [(each["direction"], each["desk"]) for each in live("BRV-RATES-H")] == [("receive", "SOUTH")]
    assert breaches() == {}


def test_the_other_members_matching_submission_affirms_it_and_nothing_else_does(funded):
    submit("alp.input")
    assert "already waiting" in messages(submit("alp.auth", MIRROR))
    assert "does not match" in messages(submit("brv.input", MIRROR | {"rate_pct": "3.26"}))
    assert live("ALP-RATES-H") == []
    assert submit("brv.input", MIRROR)["summary"].startswith("1 trade cleared")
    assert positions("ALP-RATES-H") == [("pay", 10_000_000)]


def test_a_member_cannot_submit_a_trade_between_others(funded):
    assert "only its own trades" in messages(submit("chr.input"))
    assert Api("alp.input").list("trades/") == []


def test_a_trade_within_one_member_needs_no_affirming(funded):
    submit("alp.input", SWAP | {"counterparty_account": "ALP-RATES-C1"})
    assert positions("ALP-RATES-C1") == [("receive", 10_000_000)]


@pytest.mark.whole_day
def test_a_waiting_trade_is_declined_or_lapses_at_the_close(funded):
    submit("alp.input", trade_id="A")
    submit("alp.input", trade_id="B")
    brv = Api("brv.input")
    declined = brv.post(f"trades/{brv.list('trades/', trade_id='A')[0]['id']}/decline/", reason="Not ours.").json()
    assert declined["status"] == "rejected"
    assert declined["reason"] == "Declined by BRV. Not ours."
    advance("2026-12-21T19:29+01:00")
    assert brv.list("trades/", trade_id="B")[0]["status"] == "waiting"
    advance("2026-12-21T19:30+01:00")
    assert brv.list("trades/", trade_id="B")[0]["reason"] == "Not affirmed by the close."


def test_unknown_parties_are_asked_about_and_kept_once_mapped(funded):
    source = Api("source")
    message = fpml.message(fpml.swap(), fpml.swap("b", "a", notional="4000000"))
    asked = source.upload("trades", message)
    assert asked["status"] == "rejected"
    assert len(asked["questions"]) == 2
    assert "'NORTHBANK' is unknown" in messages(asked)
    source.upload("trades", message, dry_run=True, **MAPPED)
    assert source.upload("trades", message)["status"] == "rejected", "a dry run keeps no alias"

    assert source.upload("trades", message, **MAPPED)["status"] == "done"
    later = fpml.message(fpml.swap(notional="1000000"), prefix="G")
    assert Api("operations").upload("trades", later)["status"] == "rejected", "an alias is its sender's own"
    assert source.upload("trades", later)["status"] == "done"
    assert positions("ALP-RATES-H") == [("pay", 1_000_000), ("pay", 25_000_000), ("receive", 4_000_000)]


def test_a_members_lei_or_an_account_code_needs_no_mapping(funded):
    lei = Account.objects.get(code="ALP-CDS-H").member.lei
    assert Api("source").upload("trades", fpml.message(fpml.CDS, parties=(lei, "CHR-CDS-C1")))["status"] == "done"
    assert positions("ALP-CDS-H") == [("sell", 7_000_000)]
    assert positions("CHR-CDS-C1") == [("buy", 7_000_000)]


def test_a_libor_message_is_refused_for_its_index_before_its_parties(funded):
    done = Api("source").upload("trades", fpml.message(fpml.swap(index="EUR-LIBOR-BBA")))
    assert done["status"] == "rejected"
    assert done["questions"] == []
    assert "EUR-LIBOR-BBA ceased on 2021-12-31" in messages(done)


def test_the_published_clearlink_messages_clear_and_the_libor_ones_do_not(funded, public):
    def send(name, **fields):
        return Api("source").upload(
            "trades", (public / f"fpml/ClearLink-requestClearing{name}.xml").read_bytes(), **fields
        )

    assert send("TESTTRADE022", **MAPPED)["status"] == send("TESTTRADE005")["status"] == "done"
    assert [
        (each["trade_id"], each["direction"], each["notional"], each["rate_pct"]) for each in live("ALP-RATES-H")
    ] == [
        ("TESTTRADE022", "pay", "1000000.00", "1.258002"),
        ("TESTTRADE005", "pay", "45866666.67", "0.008002"),
    ]
    assert "JPY-LIBOR-BBA ceased" in messages(send("TESTTRADE061"))
    assert "USD-LIBOR-BBA ceased" in messages(send("Sample", **MAPPED))


def test_a_mapping_that_cannot_be_followed_refuses_the_file_and_a_changed_one_is_pointed_out(funded):
    source = Api("source")
    swapped = dict(zip(MAPPED, reversed(MAPPED.values()), strict=True))
    ours = fpml.message(fpml.swap(), parties=("ALP", "BRV"))
    assert "names one member" in messages(source.upload("trades", ours, **swapped))
    source.upload("trades", ours, account="ALP-RATES-C1")
    source.upload("trades", fpml.message(fpml.swap(), parties=("ALP", "BRV"), prefix="G"))
    assert len(live("ALP-RATES-C1")) == len(live("ALP-RATES-H")) == 1, "a member's own code is never remapped"

    source.upload("trades", fpml.message(fpml.swap(), prefix="H"), **MAPPED)
    later = fpml.message(fpml.swap(), prefix="I")
    assert "belongs to CDS" in messages(source.upload("trades", later, account="ALP-CDS-H"))
    assert "has meant ALP-RATES-H" in source.upload("trades", later, **swapped)["warnings"][0]["message"]


def test_a_member_neither_sees_nor_chooses_what_is_the_others(funded):
    submit("alp.input", SWAP | {"account": "ALP-CDS-C1"}, "BAD")
    assert Api("brv.input").list("trades/")[0]["reason"].startswith("ALP's account belongs to CDS")

    submit("alp.input", SWAP | {"account": "ALP-RATES-C1", "counterparty_desk": "MINE"})
    assert "match its trade_date" in messages(submit("brv.input", MIRROR | {"trade_date": "2026-12-18"}))
    assert "your trade was not booked" in messages(submit("chr.input", SWAP | {"account": "CHR-RATES-H"}))
    submit("brv.input", MIRROR)
    assert [each["desk"] for each in live("BRV-RATES-H")] == [""]
    assert len(live("ALP-RATES-C1")) == 1
    assert "your trade was not booked" in messages(submit("chr.input", SWAP | {"account": "CHR-RATES-H"}))
