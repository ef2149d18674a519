"""The search box finds part of any id or name, among what the reader may see."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.fees.models import Invoice
from clearing.trades.models import Trade
from collateral.models import Asset, Call
from portal import clock
from portal.models import Account
from reports.selectors import search
from reports.selectors.search import matching
from tests.house import SWAP, Api, browser, clear, instruct, live

pytestmark = pytest.mark.django_db


def found(text, kind, name="alp.view"):
    return [each["text"] for each in Api(name).list("search/", q=text) if each["kind"] == kind]


def search_page(text, name="alp.view"):
    return browser(name).get("/search/", {"q": text})


def test_part_of_a_contracts_ids_finds_it_for_its_member_alone(funded):
    clear(SWAP | {"trade_id": "Desk7-Alpha/19"})
    (contract,) = live("ALP-RATES-H")
    contract_id = contract["contract_id"]
    for text in ("sk7-alPHA", contract_id[-6:], contract_id[1:].lower(), contract["uti"][10:]):
        assert found(text, "contract") == [contract_id]
        assert found(text, "contract", "chr.auth") == []
    assert found("ALPHA/1", "trade") == ["Desk7-Alpha/19"]
    assert found("ALPHA/1", "trade", "chr.auth") == []
    part_of_key = contract["compression_id"][5:15].lower()
    assert found(part_of_key, "terms") == [contract["compression_id"]]
    assert found(part_of_key, "terms", "chr.auth") == []


def test_a_whole_id_goes_straight_to_its_page_and_a_part_lists_by_kind(funded):
    clear(SWAP | {"trade_id": "Abc1"}, SWAP | {"trade_id": "Abc12"})
    contract = live("ALP-RATES-H")[0]
    assert search_page(contract["uti"].lower()).url == f"/contracts/{contract['contract_id']}/"
    for text in ("Abc1", "ABC1"):
        assert search_page(text).url == f"/trades/{Trade.objects.get(reference='Abc1').pk}/"
    groups = search_page("abc").context["results"].groups
    assert [(group.heading, len(group.hits)) for group in groups] == [("Trades", 2), ("Contracts", 2)]


def test_a_payment_reference_finds_its_instruction_call_or_invoice():
    account = Account.objects.get(code="ALP-CDS-H")
    now = clock.now()
    instruction = Api("alp.view").get(instruct("deposit", account.code, "5", steps=1, reference="Wire-7781")).json()
    when = {"day": now.date(), "issued_at": now, "due_at": now}
    call = Call.objects.create(account=account, purpose="fees", round="special", asset_id="EUR", amount=5, **when)
    first = date(2026, 12, 1)
    invoice = Invoice.objects.create(account=account, month=first, total=5, issued_on=first, due_on=first)
    asked = [
        ("instruction", instruction["payment_reference"], f"Instruction {instruction['id']}"),
        ("instruction", "wire-7781", f"Instruction {instruction['id']}"),
        ("call", call.payment_reference, str(call)),
        ("invoice", invoice.reference, str(invoice)),
    ]
    for kind, reference, text in asked:
        assert found(reference.lower()[1:], kind) == [text]
        assert found(reference, kind, "brv.input") == []
        assert browser("alp.view").get(search_page(reference).url).status_code == 200


def test_names_and_isins_are_found_by_any_part():
    account = Account.objects.get(code="ALP-RATES-C1")
    bond = Asset.objects.exclude(issuer=None).order_by("code").first()
    part_of_name = account.client.name[2:12].upper()
    assert f"{account.client}, ALP-RATES-C1" in found(part_of_name, "client")
    assert f"{account.client}, ALP-RATES-C1" not in found(part_of_name, "client", "brv.input")
    assert found("rates-h", "account") == ["ALP-RATES-H"]
    assert f"{bond.code}, {bond.name}" in found(bond.code[3:].lower(), "asset")
    assert bond.issuer.name in found(bond.issuer.name[1:], "issuer")


def test_pages_and_reports_are_found_by_name_or_synonym_for_those_offered_them():
    assert "Move collateral" in found("withdraw", "page", "alp.input")
    assert "Move collateral" not in found("withdraw", "page")
    assert found("readi", "page") == []
    assert found("readi", "page", "risk") == ["Readiness"]
    assert found("ac0113", "report title") == ["Net payments due"]
    assert found("emir", "report title") == []
    assert search_page("NET payments").url == "/reports/all/?report=ac0113e"


def test_a_scan_reaches_the_oldest_or_says_that_it_was_cut_short(funded, monkeypatch):
    clear(SWAP | {"trade_id": "OLDEST-1"}, SWAP, SWAP, SWAP)
    monkeypatch.setattr(matching, "STRETCH", 2)
    monkeypatch.setattr(search, "SECONDS_TO_SCAN", 60)
    assert found("ldest", "trade") == ["OLDEST-1"]
    monkeypatch.setattr(search, "SECONDS_TO_SCAN", 0)
    assert b"cut short, before it reached the oldest trades and contracts" in search_page("ldest").content
    groups = Api("alp.view").get("search/grouped/", q="ldest").json()["groups"]
    assert [(each["heading"], each["is_cut_short"]) for each in groups] == [("Trades", True), ("Contracts", True)]
    assert search_page("oldest-1").status_code == 302


def test_many_matches_are_bounded_and_cost_no_more_queries(funded):
    def ask():
        api = Api("alp.view")
        with CaptureQueriesContext(connection) as made:
            groups = api.get("search/grouped/", q="many-").json()["groups"]
        return groups, len(made)

    clear(SWAP | {"trade_id": "MANY-A"})
    _, few = ask()
    clear(*(SWAP | {"trade_id": f"MANY-{number}"} for number in range(11)))
    groups, queries = ask()
    assert [(len(each["hits"]), each["has_more"]) for each in groups] == [(10, True), (10, True)]
    assert queries == few


@pytest.mark.parametrize("text", ["", "%", "_\\", "a\x07b", "9" * 40, "upload 999999999999999", "٣", "ß" * 300])
def test_an_odd_text_is_only_a_text(text):
    assert search_page(text, "risk").status_code in (200, 302)
    assert found(text, "account", "risk") == []
