"""Typing a trade, affirming many at once, and what the list of trades shows."""

from decimal import Decimal

import pytest

from clearing.takeup.models import Setting
from clearing.trades.models import Trade
from portal.models import Notice, Upload
from tests.house import CDS, NDF, SWAP, Api, browser, clear, live, user, work

pytestmark = pytest.mark.steps("registration")
IRS = SWAP | {"product": "IRS", "index": "EUR-EURIBOR", "currency": "EUR"}


def submit(*trades):
    Api("alp.input").upload("trades", [{"trade_id": f"T{number}"} | each for number, each in enumerate(trades, 1)])
    return list(Trade.objects.order_by("pk").values_list("pk", flat=True))


@pytest.mark.parametrize("trade", [SWAP, IRS, CDS | {"seniority": "senior"}, NDF], ids=lambda each: each["product"])
def test_a_typed_trade_is_previewed_and_then_booked(listed, trade):
    client = browser("source")
    address = client.post("/trades/new/", trade | {"trade_id": "=TYPED", "notional": "500,000"}).url
    work()
    assert not Trade.objects.exists()
    client.post(f"{address}confirm/")
    work()
    (contract,) = live(trade["account"])
    assert contract["trade_id"] == "=TYPED"
    assert Decimal(contract["notional"]) == 500_000
    same = ("product", "direction", "currency", "maturity_date")
    assert [contract[name] for name in same] == [trade[name] for name in same]


def test_a_rate_with_three_decimals_needs_no_question_and_the_form_opens_again(db):
    client = browser("alp.input")
    address = client.post("/trades/new/", SWAP | {"trade_id": "A", "rate_pct": "3,125%"}).url
    work()
    preview = client.get(address)
    assert '<td data-label="Rate" class="figure">3.125%' in preview.content.decode()
    assert client.get(preview.context["again_url"]).context["form"]["rate_pct"].value() == "3,125%"


def test_what_the_reader_refuses_is_shown_at_its_field(db):
    answer = browser("alp.input").post("/trades/new/", SWAP | {"trade_id": "A", "maturity_date": "2027-01-01"})
    assert list(answer.context["form"].errors) == ["maturity_date"]
    assert not Upload.objects.exists()


def test_another_member_is_offered_by_its_code_which_means_its_house_account(db):
    client = browser("alp.input")
    html = client.get("/trades/new/").content.decode()
    assert '<option value="CHR">' in html
    assert "CHR-RATES" not in html
    client.post("/trades/new/", SWAP | {"trade_id": "A", "counterparty_account": "chr"})
    assert b",CHR-RATES-H," in Upload.objects.get().blob.read()


def test_ticked_trades_are_affirmed_onto_a_desk(funded):
    ticked = submit(SWAP, SWAP)
    browser("brv.input").post("/trades/decide/", {"ticked": ticked, "decision": "affirm", "desk": "macro"})
    assert [each["desk"] for each in live("BRV-RATES-H")] == ["MACRO", "MACRO"]
    assert [each["desk"] for each in live("ALP-RATES-H")] != ["MACRO", "MACRO"]


def test_the_api_affirms_and_declines_many(funded):
    first, second, third = submit(SWAP, SWAP, SWAP)
    assert Api("chr.input").post("trades/bulk-affirm/", ids=[first]).status_code == 404
    affirmed = Api("brv.input").post("trades/bulk-affirm/", ids=[first, second], desk="macro").json()
    assert [(each["status"], each["desk"]) for each in affirmed] == [("cleared", "MACRO")] * 2
    assert Api("brv.input").post("trades/bulk-decline/", ids=[second, third]).status_code == 409
    (declined,) = Api("brv.input").post("trades/bulk-decline/", ids=[third], reason="Not ours.").json()
    assert declined["reason"] == "Declined by BRV. Not ours."
    assert "Declined by BRV. Not ours.</div>" in browser("alp.input").get("/trades/").content.decode()


def test_an_affirmed_trade_that_waits_for_take_up_is_not_called_cleared(funded):
    Setting.objects.all().delete()
    ticked = submit(SWAP | {"account": "ALP-RATES-C1"})
    # A submission is its member's consent, so this one must come from outside that member.
    Trade.objects.update(submitted_by=user("source"))
    page = browser("brv.input").post("/trades/decide/", {"ticked": ticked, "decision": "affirm"}, follow=True)
    assert Trade.objects.get().stage == "take_up"
    assert [str(each) for each in page.context["messages"]] == ["1 trade affirmed, and now waiting for take-up."]


def test_the_account_filter_matches_either_side_but_never_another_members_account(funded):
    clear(SWAP | {"counterparty_account": "CHR-RATES-C1"}, NDF)

    def found(name, account):
        return [each["trade_id"] for each in Api(name).list("trades/", account=account)]

    assert found("alp.input", "alp-fx-h") == ["T2"]
    assert found("chr.input", "CHR-RATES-C1") == ["T1"]
    assert found("source", "CHR-RATES-C1") == ["T1"]
    assert found("alp.input", "CHR-RATES-C1") == []


def test_the_other_member_is_told_which_trades_to_affirm(funded):
    submit(SWAP, SWAP | {"direction": "receive", "notional": "25m"})
    notice = Notice.objects.get(user__username="brv.input")
    assert notice.text == "ALP submitted 2 trades (T1 and T2) for you to affirm."
    assert notice.severity == "action"
    assert Api("brv.input").list("needs/")[0]["detail"] == "From ALP: USD 35.00m of USD-SOFR swaps"
    assert browser("brv.input").get("/trades/").context["overview"].to_affirm == 2
    assert browser("alp.input").get("/trades/").context["overview"].to_affirm == 0
