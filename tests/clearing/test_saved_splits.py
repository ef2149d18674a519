"""A member's named percentage splits."""

from decimal import Decimal

import pytest

from portal.models import Account, AuditEntry, Member, User
from tests.clearing.helpers.allocation import (
    C1,
    C2,
    HOUSE,
    S1,
    bunched,
    notice,
    rows_on,
    save_split,
    send,
    text_of,
    typed,
)
from tests.house import Api, add_account, browser, positions

pytestmark = pytest.mark.steps("allocation")


def apply(order, split, by="chr.input"):
    return Api(by).post("allocation/notices/", contract_id=order, split=split["id"])


def test_a_split_shares_an_order_to_the_cent(funded):
    split = save_split((C1, "33.333"), (C2, "33.333"), (HOUSE, "33.334")).json()
    apply(bunched("100.01"), split)
    # Exactly 33.3363, 33.3363 and 33.3373: the two odd cents go to the largest remainder, then to the first.
    assert [str(positions(each)[0][1]) for each in (C1, C2, HOUSE)] == ["33.34", "33.33", "33.34"]
    assert positions(S1) == []


def test_a_split_shares_only_what_is_in_no_notice_yet(funded):
    Member.objects.filter(code="BRV").update(is_fcm=True)
    add_account("BRV-RATES-F1", "fcm_client", "A fund")
    order = bunched("200.01")
    send(notice(order, ("BRV-RATES-F1", "100")))
    apply(order, save_split().json())
    # 60% and 40% of 100.01 are 60.006 and 40.004.
    assert [positions(each)[0][1] for each in (C1, C2, S1)] == [Decimal("60.01"), 40, 100]


def test_an_unsound_split_is_not_saved(db):
    save_split()
    assert "sum to 99.99" in save_split((C1, "60"), (C2, "39.99"), name="B").json()["message"]
    assert "in two parts" in save_split((C1, "60"), (C1, "40"), name="B").json()["message"]
    assert "belongs to CDS" in save_split(("CHR-CDS-C1", "100"), name="B").json()["message"]
    assert "another member's house" in save_split(("ALP-RATES-H", "100"), name="B").json()["message"]
    assert "10 decimals" in save_split((C1, "99.99999999999"), (C2, "0.00000000011"), name="B").json()["message"]
    assert save_split(name="FUNDS").json()["code"] == "name_taken"
    assert save_split(by="alp.input").json()["code"] == "not_an_fcm"
    assert save_split(name="B", by="operations").status_code == 403
    assert [each["name"] for each in Api("chr.auth").list("allocation/splits/")] == ["Funds"]


def test_a_closed_account_in_a_split_is_named_and_nothing_is_sent(funded):
    split = save_split().json()
    order = bunched()
    Account.objects.filter(code=C2).update(is_open=False)
    message = f"The saved split 'Funds' names {C2}, which is closed."
    assert apply(order, split).json()["message"].startswith(message)
    client = browser("chr.input")
    form = client.post(f"/allocation/orders/{order}/parts/", typed(split=split["id"]))
    assert message in text_of(form)
    assert rows_on(form) == [(C1, "", "60"), (C2, "", "40")]
    assert "Has a closed account" in text_of(client.get("/allocation/splits/"))
    assert positions(C1) == []


def test_a_split_is_its_members_alone_and_its_deletion_is_audited(db):
    route = f"allocation/splits/{save_split().json()['id']}/"
    assert Api("alp.auth").list("allocation/splits/") == []
    assert browser("alp.auth").get(f"/{route}").status_code == 404
    assert browser("alp.auth").post(f"/{route}delete/").status_code == 404
    User.objects.create(username="chr.view", role="viewer", member=Member.objects.get(code="CHR"))
    names = ("alp.auth", "chr.view", "operations", "chr.auth")
    assert [Api(name).client.delete(f"/api/v1/{route}").status_code for name in names] == [404, 403, 403, 204]
    assert list(AuditEntry.objects.filter(action__startswith="split.").order_by("pk").values_list("summary")) == [
        (f"Saved the RATES allocation split 'Funds': 60% to {C1} and 40% to {C2}",),
        ("Deleted the RATES allocation split 'Funds'",),
    ]


def test_amounts_in_the_form_are_saved_as_percentages_that_make_a_hundred(funded):
    address = f"/allocation/orders/{bunched('30000000')}/save-split/"
    client = browser("chr.input")
    rows = [(C1, "10m"), (C2, "10m"), (HOUSE, "10m")]
    assert "these parts leave USD 10,000,000.00" in text_of(client.post(address, typed(*rows[:2], name="Thirds")))
    assert "Thirds is saved" in text_of(client.post(address, typed(*rows, name="Thirds")))
    (split,) = Api("chr.input").list("allocation/splits/")
    assert [each["percent"] for each in split["parts"]] == ["33.3333333334", "33.3333333333", "33.3333333333"]
    client.post(f"/allocation/splits/{split['id']}/delete/")
    assert Api("chr.input").list("allocation/splits/") == []
