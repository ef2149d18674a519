import pytest
from django.contrib import admin

from clearing.trades.models import Contract
from collateral.models import Line
from portal.models import Account, AuditEntry, Client, Member
from tests.admin_pages import page
from tests.house import SWAP, Api, browser, clear, instruct, user

pytestmark = pytest.mark.usefixtures("funded")


@pytest.mark.thorough
def test_every_admin_page_opens_for_the_admin_alone():
    clear(SWAP)
    instruct("deposit", "ALP-CDS-H", "100")
    client = browser("admin")
    for model in admin.site._registry:
        assert client.get(page(model, "changelist") + "?q=1").status_code == 200
        assert client.get(page(model, "add")).status_code in (200, 403)
        if first := model.objects.first():
            assert client.get(page(model, "change", first.pk)).status_code == 200
    assert browser("operations").get("/admin/", follow=True).status_code == 403


@pytest.mark.parametrize("model", [Contract, Line, AuditEntry])
def test_the_books_are_read_only(model):
    clear(SWAP)
    instruct("deposit", "ALP-CDS-H", "100")
    number = model.objects.first().pk
    attempts = [page(model, "add"), page(model, "change", number), page(model, "delete", number)]
    assert {browser("admin").post(path, {"post": "yes"}).status_code for path in attempts} == {403}


def test_an_admin_sets_up_a_member_and_each_step_is_audited():
    client = browser("admin")
    fields = {"code": "NEW", "name": "Newbrook Bank", "is_active": "on"}
    assert b"check digits" in client.post(page(Member, "add"), fields | {"lei": "DEMO00NEW00000000000"}).content
    # ISO 17442: read as a number with A as 10, an LEI leaves 1 when divided by 97.
    stem = "DEMO00NEW000000000"
    lei = f"{stem}{98 - int(''.join(str(int(letter, 36)) for letter in stem) + '00') % 97:02}"
    client.post(page(Member, "add"), fields | {"lei": lei})
    member = Member.objects.get(code="NEW").pk
    client.post(
        page(Account, "add"), {"code": "NEW-FX-H", "member": member, "service": "FX", "kind": "house", "is_open": "on"}
    )
    password = {"password1": "a long phrase here", "password2": "a long phrase here"}
    client.post("/admin/portal/user/add/", {"username": "new.input", "role": "inputter", "member": member} | password)

    api = Api("new.input")
    assert [each["account"] for each in api.list("accounts/")] == ["NEW-FX-H"]
    assert [each["action"] for each in api.list("audit/")] == ["admin.added"] * 3
    assert "a long phrase" not in str(api.list("audit/"))
    assert not user("new.input").is_staff


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"code": "BRV-FX-C1", "kind": "net_affiliated"}, "The code is ALP-FX-"),
        ({"code": "ALP-FX-H2", "kind": "house"}, "has a house account in FX already"),
        ({"code": "ALP-FX-S1", "kind": "suspension"}, "Only an FCM"),
        ({"code": "ALP-FX-C1", "kind": "individual"}, "needs its client"),
        ({"code": "ALP-FX-C1", "kind": "individual", "client": "Osselby Life Assurance"}, "is not a client of ALP"),
        ({"code": "ALP-FX-G1", "kind": "gross_group"}, "Choose a gross omnibus account"),
    ],
)
def test_an_account_must_fit_its_kind(fields, complaint):
    if "client" in fields:
        fields = fields | {"client": Client.objects.get(name=fields["client"]).pk}
    response = browser("admin").post(
        page(Account, "add"), fields | {"member": user("alp.input").member_id, "service": "FX"}
    )
    assert complaint in response.content.decode()
