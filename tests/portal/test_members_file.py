import pytest
from django.core import mail

from clearing.demo.rules.cast import lei
from portal.models import Account, AuditEntry, Client, Member, User
from tests.house import Api, content, user

pytestmark = pytest.mark.django_db

MEMBER = {"member": "NEW", "name": "Newhollow Bank", "lei": lei("Newhollow")}
HOUSE_ACCOUNT = {"member": "NEW", "account": "NEW-RATES-H"}
INPUTTER = {"member": "NEW", "username": "new.input", "role": "inputter", "email": "input@new.example"}
WHOLE = [
    {"member": "new", "account": "new-rates-g1", "account_kind": "gross_client", "client": "Fund A"}
    | {"parent": "NEW-RATES-G"},
    MEMBER | {"fcm": "Yes"} | HOUSE_ACCOUNT | INPUTTER,
    {"member": "NEW", "account": "NEW-RATES-G", "account_kind": "Gross omnibus"},
    {"member": "NEW", "account": "NEW-RATES-S1", "account_kind": "suspension", "client": "Manager B"}
    | {"username": "manager", "role": "Executing party"},
    {"member": "ALP", "username": "alp.second", "role": "Authoriser"},
    {"username": "risk.second", "role": "risk"},
]


def upload(rows, **fields):
    return Api("admin").upload("members", rows, **fields)


def counts():
    return [model.objects.count() for model in (Member, Client, Account, User)]


def test_one_file_adds_members_clients_accounts_and_users_in_any_order():
    assert upload(WHOLE)["summary"] == "1 member, 2 clients, 4 accounts and 4 users added, 1 unchanged."
    assert Member.objects.get(code="NEW").is_fcm
    accounts = Account.objects.filter(member__code="NEW").values_list("code", "kind", "client__name", "parent__code")
    assert set(accounts) == {
        ("NEW-RATES-H", "house", None, None),
        ("NEW-RATES-G", "gross_omnibus", None, None),
        ("NEW-RATES-G1", "gross_client", "Fund A", "NEW-RATES-G"),
        ("NEW-RATES-S1", "suspension", "Manager B", None),
    }
    assert set(User.objects.filter(is_demo=False).values_list("username", "role", "member__code", "client__name")) == {
        ("new.input", "inputter", "NEW", None),
        ("manager", "executor", None, "Manager B"),
        ("alp.second", "authoriser", "ALP", None),
        ("risk.second", "risk", None, None),
    }


def test_each_addition_is_audited_where_its_member_can_read_it():
    upload([MEMBER | HOUSE_ACCOUNT | INPUTTER])
    entries = AuditEntry.objects.filter(action="admin.added", actor=user("admin"), member__code="NEW").order_by("pk")
    assert [entry.summary.split(" (")[0] for entry in entries] == [
        "Added member NEW",
        "Added account NEW-RATES-H",
        "Added user new.input",
    ]


def test_a_new_user_has_no_password_and_with_no_mail_server_the_admin_is_told():
    (warning,) = upload([MEMBER | INPUTTER])["warnings"]
    assert not user("new.input").has_usable_password()
    assert "No invitation can be e-mailed to new.input" in warning["message"]


def test_a_preview_adds_and_sends_nothing_and_its_confirmation_invites(settings):
    settings.SENDS_EMAIL = True
    before = counts()
    preview = upload([MEMBER | INPUTTER], dry_run=True)
    assert [line["cells"][1:3] for line in preview["effect"]["lines"]] == [["Member", "NEW"], ["User", "new.input"]]
    assert counts() == before
    assert mail.outbox == []
    upload([MEMBER | INPUTTER])
    assert [message.to for message in mail.outbox] == [["input@new.example"]]


def test_the_same_file_again_changes_nothing():
    upload(WHOLE)
    assert upload(WHOLE)["summary"] == "0 members, 0 clients, 0 accounts and 0 users added, 12 unchanged."


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ({"member": "TWO", "name": "Two", "lei": "DEMO0000000000000099"}, "lei", "check digits"),
        ({"member": "TWO", "name": "Two", "lei": MEMBER["lei"]}, "lei", "already exists"),
        ({"member": "TWO", "account": "TWO-RATES-H"}, "name", "needs its name and lei"),
        ({"member": "T-O", "name": "Two", "lei": lei("Two")}, "member", "capitals and digits"),
        ({"member": "NEW", "name": "Another Bank"}, "name", "Another row gives NEW the name 'Newhollow Bank'"),
        ({"member": "ALP", "fcm": "yes"}, "fcm", "ALP exists already"),
        ({"member": "NEW", "account": "ALP-RATES-H"}, "account", "NEW-SERVICE-KIND"),
        ({"member": "NEW", "account": "NEW-RATES-C1"}, "account_kind", "needs its account_kind"),
        ({"member": "NEW", "account": "NEW-RATES-C1", "account_kind": "individual"}, "client", "needs its client"),
        ({"member": "NEW", "account": "NEW-RATES-U", "account_kind": "unallocated"}, "account_kind", "Only an FCM"),
        ({"member": "NEW", "account": "NEW-CDS-H", "parent": "NEW-CDS-G"}, "parent", "no account NEW-CDS-G"),
        ({"member": "NEW", "username": "ALP.INPUT", "role": "inputter"}, "member", "alp.input exists already"),
        ({"member": "ALP", "username": "alp.input", "role": "authoriser"}, "role", "A file only adds"),
        ({"member": "NEW", "username": "new.risk", "role": "risk"}, "role", "every other role has none"),
        ({"username": "loose", "role": "inputter"}, "role", "A member role needs a member"),
        ({"username": "two words", "role": "risk"}, "username", "valid username"),
        ({"username": "staff", "role": "risk", "email": "nowhere"}, "email", "valid email"),
        (INPUTTER | {"username": "new.auth", "role": "authoriser"}, "email", "new.input has this address too"),
        ({"member": "NEW", "username": "new.auth"}, "role", "A row with username needs role"),
        ({"account": "NEW-CDS-H"}, "member", "A row with account needs member"),
    ],
)
def test_a_wrong_row_is_named_and_nothing_is_added(row, column, cause):
    before = counts()
    done = upload([MEMBER | HOUSE_ACCOUNT | INPUTTER, row])
    (error,) = done["errors"]
    assert done["status"] == "rejected"
    assert error["row"] == 3
    assert error["column"] == column
    assert cause in error["message"]
    assert counts() == before


def test_only_the_admin_uploads_it():
    assert {Api(name).send("members", [MEMBER]).status_code for name in ("alp.admin", "risk", "operations")} == {403}


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_the_sample_works_as_it_is_each_time(file_format):
    for _ in range(2):
        done = upload(content(Api("admin").get("samples/members/", format=file_format)))
        assert done["summary"] == "2 members, 0 clients, 2 accounts and 4 users added, 0 unchanged."
