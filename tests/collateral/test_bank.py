"""Settlement details, payment files and reconciliation."""

from xml.etree import ElementTree

import pytest

from clearing.demo.rules.assets import bank_account
from tests.collateral.books import CORE, HOUSE, enter
from tests.house import Api, browser, content, fund, instruct, messages, race, tamper

NEW = {
    "side": "house",
    "asset": "EUR",
    "holder": "Alpenmoor & <Co>",
    "iban": "de89 3704 0044 0532 0130 00",
    "bic": "cobadeffxxx",
}
PAIN = {"": "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"}


def change(steps=3, **fields):
    route = f"collateral/details/{Api('alp.input').post('collateral/details/', **NEW | fields).json()['id']}/"
    for name, verb in [("alp.auth", "authorise/"), ("treasury", "approve/")][: steps - 1]:
        assert Api(name).post(route + verb).status_code == 200
    return route


def payments():
    number = Api("treasury").post("collateral/payment-files/").json()["id"]
    return ElementTree.fromstring(content(Api("treasury").get(f"collateral/payment-files/{number}/download/")))


@pytest.mark.parametrize(
    ("field", "text"),
    [("iban", "DE89370400440532013001"), ("iban", "DE8937040044053201300"), ("bic", "COBADE"), ("bic", "COBAQQFF")],
)
def test_a_wrong_iban_or_bic_is_refused(db, field, text):
    assert Api("alp.input").post("collateral/details/", **NEW | {field: text}).json()["code"] == f"invalid_{field}"


def test_cash_goes_to_the_old_details_until_the_new_have_passed_all_three_steps(db):
    fund({HOUSE: 100, "ALP-CDS-C1": 100})
    route = change(steps=1)
    assert Api("treasury").post(route + "approve/").status_code == 409
    assert Api("brv.auth").get(route).status_code == 404
    assert [each["action"] for each in Api("alp.auth").list("needs/")] == ["Authorise"]
    Api("alp.auth").post(route + "authorise/")
    instruct("withdrawal", HOUSE, "1")
    assert b"In force now" in browser("treasury").get(f"/{route}").content
    assert Api("treasury").post(route + "approve/").json()["is_in_force"]
    instruct("withdrawal", HOUSE, "2")
    instruct("withdrawal", "ALP-CDS-C1", "3")
    ibans = [each.text for each in payments().iterfind(".//CdtrAcct/Id/IBAN", PAIN)]
    assert sorted(ibans) == sorted(
        [bank_account("ALP house EUR"), "DE89370400440532013000", bank_account("ALP client EUR")]
    )


def test_an_authoriser_cannot_change_them_alone_and_with_none_no_cash_leaves(db):
    route = f"collateral/details/{Api('alp.auth').post('collateral/details/', **NEW).json()['id']}/"
    assert Api("alp.auth").post(route + "authorise/").json()["code"] == "four_eyes"
    fund({HOUSE: 100})
    tamper("DELETE FROM collateral_details WHERE status = 'settled'")
    assert enter("withdrawal", HOUSE, "EUR", 1).json()["code"] == "no_settlement_details"


def test_a_payment_file_has_each_approved_cash_payment_once_in_batches_that_add_up(db):
    change()
    fund({HOUSE: 100, "ALP-FX-H": 100})
    first = instruct("withdrawal", HOUSE, "10.50").split("/")[2]
    instruct("substitution", HOUSE, "20", new_asset=CORE, new_amount="30")
    instruct("withdrawal", "ALP-FX-H", "7", asset="USD", value_date="2026-12-23")
    instruct("withdrawal", HOUSE, "5", asset=CORE)
    instruct("transfer", HOUSE, "1", to_account="ALP-FX-H")
    instruct("withdrawal", HOUSE, "2", steps=2)
    assert Api("alp.auth").post("collateral/payment-files/").status_code == 403
    document = payments()

    def texts(path, under=document):
        return [each.text for each in under.iterfind(path, PAIN)]

    assert texts(".//NbOfTxs") == ["3", "2", "1"]
    assert texts(".//CtrlSum") == ["37.50", "30.50", "7.00"]
    assert texts(".//ReqdExctnDt/Dt") == ["2026-12-21", "2026-12-23"]
    assert texts(".//DbtrAcct/Id/IBAN") == [bank_account("EUR"), bank_account("USD")]
    assert f"NOVI{first}" in texts(".//EndToEndId")
    assert texts(".//Cdtr/Nm")[0] == "Alpenmoor & <Co>"
    order = [each.tag.partition("}")[2] for each in document.find(".//PmtInf", PAIN)]
    assert order[:8] == ["PmtInfId", "PmtMtd", "NbOfTxs", "CtrlSum", "ReqdExctnDt", "Dbtr", "DbtrAcct", "DbtrAgt"]
    assert Api("treasury").post("collateral/payment-files/").json()["code"] == "nothing_to_pay"
    euros = Api("treasury").list("collateral/movements/")[0]
    assert [euros[name] for name in ("opening", "paid", "closing", "to_pay", "expected")] == [
        "100.00",
        "30.50",
        "69.50",
        "2.00",
        "67.50",
    ]
    assert Api("alp.auth").list("collateral/movements/") == Api("alp.auth").list("collateral/payment-files/") == []


def test_two_treasurers_at_once_make_one_file(committed):
    fund({HOUSE: 100})
    instruct("withdrawal", HOUSE, "1")
    assert sorted(race(*[lambda: Api("treasury").post("collateral/payment-files/").status_code] * 3)) == [201, 409, 409]


def breaks():
    return sorted(
        (each["kind"], each["at_bank"], each["in_ledger"])
        for each in Api("treasury").list("collateral/breaks/", is_open="true")
    )


def reference(route):
    return f"NOVI{route.split('/')[2]}"


def test_a_statement_lists_each_kind_of_break_and_a_later_one_replaces_them(db):
    right, wrong, late, *_ = (
        reference(instruct("deposit", HOUSE, str(amount))) for amount in (100, 200, 300, 400, 500)
    )
    items = [
        ("21", "100", f"ALP {right.lower()} top-up"),
        ("21", "199", wrong),
        ("22", "300", late),
        ("21", "400", ""),
        ("21", "-9", "Charges"),
        ("21", "100", right),
    ]
    rows = [
        {"Value date": f"2026-12-{day}", "CCY": "EUR", "Amount": amount, "Description": text}
        for day, amount, text in items
    ]
    assert Api("treasury").upload("statement", rows)["summary"] == "2 items matched, with 5 breaks."
    assert breaks() == [
        ("amount differs", "199.00", "200.00"),
        ("at the bank twice", "100.00", None),
        ("not in the ledger", "-9.00", None),
        ("not on the statement", None, "500.00"),
        ("value date differs", "300.00", "300.00"),
    ]
    Api("treasury").upload("statement", content(Api("treasury").get("samples/statement/")))
    assert breaks() == [("at the bank twice", "300.00", None), ("value date differs", "300.00", "300.00")]
    assert Api("operations").send("statement", rows).status_code == 403


def camt(entries, closing):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt>
    <GrpHdr><MsgId>1</MsgId></GrpHdr><Stmt><Id>1</Id>
    <Bal><Tp><CdOrPrtry><Cd>CLBD</Cd></CdOrPrtry></Tp>
    <Amt Ccy="EUR">{closing}</Amt><CdtDbtInd>CRDT</CdtDbtInd><Dt><Dt>2026-12-21</Dt></Dt></Bal>
    {"".join(entries)}</Stmt></BkToCstmrStmt></Document>""".encode()


def entry(amount, way, parts, status="BOOK"):
    details = "".join(
        f'<TxDtls><Refs><EndToEndId>{name}</EndToEndId></Refs><Amt Ccy="EUR">{size}</Amt></TxDtls>'
        for name, size in parts
    )
    return (
        f'<Ntry><Amt Ccy="EUR">{amount}</Amt><CdtDbtInd>{way}</CdtDbtInd><Sts><Cd>{status}</Cd></Sts>'
        f"<ValDt><Dt>2026-12-21</Dt></ValDt><NtryDtls>{details}</NtryDtls></Ntry>"
    )


def test_camt_053_reconciles_with_a_batch_booked_as_one_and_its_closing_balance(db):
    lodged = reference(instruct("deposit", HOUSE, "100"))
    paid = [(reference(instruct("withdrawal", HOUSE, amount)), amount) for amount in ("10", "20.50")]
    entries = [entry("100.00", "CRDT", [(lodged, 100)]), entry("30.50", "DBIT", paid), entry("7", "CRDT", [], "PDNG")]
    done = Api("treasury").upload("statement", camt(entries, "69.50"))
    assert done["summary"] == "4 items matched, with 0 breaks."
    assert len(done["warnings"]) == 1
    Api("treasury").upload("statement", camt(entries, "70"))
    assert breaks() == [("closing balance differs", "70.00", "69.50")]
    for data, cause in (
        (camt([entry("31", "DBIT", paid)], 0), "has parts that come to -30.50"),
        (camt([entry("1,5", "DBIT", [])], 0), "needs an Amt"),
        (b"<?xml version='1.0'?><Document/>", "no camt.053"),
    ):
        assert cause in messages(Api("treasury").upload("statement", data))
