import pytest
from django.apps import apps
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import ImproperlyConfigured
from django.db import IntegrityError, connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from clearing.demo.rules.cast import lei
from portal import access, clock
from portal.api.urls import router
from portal.models import Account, Blob, House, Notice, User
from portal.people import tokens
from portal.web.menu import MENU
from tests.house import CDS, SWAP, Api, advance, browser, clear, content, instruct, live, user

pytestmark = pytest.mark.usefixtures("funded")

PAGES = [(reverse(tab.route), tab.roles) for entry in MENU for tab in entry.tabs]
API_LISTS = [f"{prefix}/" for prefix, viewset, _ in router.registry if hasattr(viewset, "list")]


def busy_day():
    """Gives CHR one of everything, with ALP as its counterparty, and BRV nothing."""
    api = Api("chr.input")
    sides = {"account": "CHR-CDS-H", "counterparty_account": "ALP-CDS-H", "desk": "SECRET"}
    clear(CDS | sides, CDS | sides, SWAP | {"account": "CHR-RATES-S1", "counterparty_account": "ALP-RATES-H"})
    api.upload("compression", [{"group": "G", "contract_id": each["contract_id"]} for each in live("CHR-CDS-H")])
    api.upload(
        "allocation",
        [{"contract_id": live("CHR-RATES-S1")[-1]["contract_id"], "account": "CHR-RATES-C1", "percent": 50}],
    )
    api.put("compression/elections/CHR-CDS-H/", frequency="daily")
    old = CDS | sides | {"trade_id": f"OLD{len(api.list('trades/'))}"}
    Api("source").upload("backloading", [old])
    Api("operations").upload("gold-records", [old | {"trade_id": "GOLD"}])
    api.post("allocation/suspension-requests/", service="FX", party=old["trade_id"], lei=lei(old["trade_id"]))
    instruct("deposit", "CHR-CDS-H", "1000")
    instruct("deposit", "CHR-CDS-H", "1000", steps=2)


def test_a_model_with_no_scope_cannot_be_listed():
    with pytest.raises(ImproperlyConfigured):
        access.visible(Blob.objects.all(), user("admin"))


def test_nobody_an_inactive_user_and_an_unknown_role_see_nothing():
    busy_day()
    strangers = [None, AnonymousUser(), User(pk=0, role="auditor"), User(pk=0, role="admin", is_active=False)]
    scoped = [model for model in apps.get_models() if hasattr(model, "scope")]
    assert len(scoped) > 15
    assert [model for model in scoped for each in strangers if access.visible(model.objects.all(), each)] == []


@pytest.mark.thorough
def test_another_members_objects_answer_404_on_pages_and_in_the_api():
    busy_day()
    own = Api("chr.auth")
    first = {route: rows[0] for route in API_LISTS if (rows := own.list(route))}
    contract = first["contracts/"]["contract_id"]
    trade = first["trades/"]["id"]
    run = first["compression/runs/"]["id"]
    upload = first["uploads/"]["id"]
    instruction = first["collateral/instructions/"]["id"]
    shared = [f"contracts/{contract}/", f"trades/{trade}/", f"uploads/{upload}/", f"compression/runs/{run}/"]
    shared += ["compression/elections/CHR-CDS-H/", f"allocation/notices/{first['allocation/notices/']['id']}/"]
    shared += [f"collateral/instructions/{instruction}/", f"reports/{first['reports/']['id']}/download/"]
    api_only = [f"contracts/{contract}/schedule/", f"contracts/{contract}/ancestry/", f"uploads/{upload}/download/"]
    api_only += [f"compression/runs/{run}/results/", f"notices/{first['notices/']['id']}/"]
    pages_only = [f"uploads/{upload}/file/", f"uploads/{upload}/problems.csv"]
    for name, status in (("chr.auth", 200), ("brv.auth", 404)):
        assert {Api(name).get(route).status_code for route in shared + api_only} == {status}
        assert {browser(name).get(f"/{path}").status_code for path in shared + pages_only} == {status}

    other = Api("brv.auth")
    actions = [
        f"collateral/instructions/{instruction}/{verb}/" for verb in ("authorise", "cancel", "approve", "reject")
    ]
    actions += [f"trades/{trade}/affirm/", f"uploads/{upload}/confirm/", f"compression/runs/{run}/cancel/"]
    assert {other.post(route).status_code for route in actions} == {404}
    assert other.put("compression/elections/CHR-CDS-H/", frequency="off").status_code == 404


@pytest.mark.thorough
@pytest.mark.reports
def test_no_list_export_or_report_shows_a_member_anothers_accounts_or_desks():
    busy_day()
    advance("2026-12-21T12:00+01:00")
    for name in ("alp.auth", "brv.auth"):
        api = Api(name)
        client = browser(name)
        responses = [api.get(route) for route in API_LISTS]
        responses += [api.get(f"reports/{report['id']}/download/") for report in api.list("reports/")]
        responses += [client.get(path + query) for path, _ in PAGES for query in ("", "?export=csv")]
        seen = b"".join(content(each) if each.streaming else each.content for each in responses)
        assert f"{name[:3].upper()}-CDS-H".encode() in seen
        assert b"CHR-" not in seen
        assert b"SECRET" not in seen


@pytest.mark.parametrize("name", ["chr.auth", "operations"])
@pytest.mark.thorough
def test_every_page_in_a_roles_menu_opens_and_exports(name):
    busy_day()
    client = browser(name)
    for path, roles in PAGES:
        for query in ("", "?export=xlsx", "?sort=-nonsense&page=x&status=%E2%82%AC"):
            response = client.get(path + query)
            assert response.status_code == 200 or user(name).role not in roles, path
            assert response.status_code < 500
            assert not response.streaming or content(response).startswith(b"PK")


@pytest.mark.thorough
def test_every_column_of_every_list_sorts():
    busy_day()
    client = browser("treasury")
    sorted_by = 0
    for path in [*(path for path, _ in PAGES), reverse("allocation-notices")]:
        context = client.get(path).context
        columns = context["table"].columns if context and "table" in context else ()
        for column in (each for each in columns if each.orderable):
            assert client.get(f"{path}?sort=-{column.name}").status_code == 200
            sorted_by += 1
    assert sorted_by > 70


@pytest.mark.thorough
def test_a_list_costs_the_same_queries_however_many_rows_it_has():
    def cost():
        client = browser("operations")
        api = Api("operations")
        counts = {}
        for path in [*(path for path, _ in PAGES), *API_LISTS]:
            with CaptureQueriesContext(connection) as queries:
                client.get(path) if path.startswith("/") else api.get(path)
            counts[path] = len(queries)
        return counts

    busy_day()
    few = cost()
    busy_day()
    assert cost() == few


def test_nobody_signed_in_gets_no_page_and_no_data():
    assert {Client().get(path).status_code for path, _ in PAGES if path != "/help/"} == {302}
    assert {Client().get(f"/api/v1/{route}").status_code for route in API_LISTS} == {401}
    assert Client().get("/healthz").status_code == 200


@pytest.mark.parametrize("name", ["alp.view", "treasury", "risk", "admin"])
def test_roles_that_only_look_cannot_instruct(name):
    api = Api(name)
    assert {api.send(kind, b"x").status_code for kind in ("trades", "compression", "allocation", "collateral")} == {403}
    assert api.put("compression/elections/ALP-CDS-H/", frequency="daily").status_code == 403
    response = api.post("collateral/instructions/", type="deposit", account="ALP-CDS-H", asset="EUR", amount="1")
    assert (response.status_code, response.json()["code"]) == (403, "forbidden")


def test_demo_logins_and_their_tokens_work_in_a_sandbox_only():
    credentials = {"login": "alp.input", "password": "novate-demo"}
    headers = {"Authorization": f"Token {tokens.issue(user=user('alp.input'), now=clock.now())}"}
    signed_in = Client()
    assert signed_in.post("/accounts/login/", credentials).status_code == 302
    assert Client().get("/api/v1/accounts/", headers=headers).status_code == 200

    House.objects.update(sandbox_time=None)
    assert b"not correct" in Client().post("/accounts/login/", credentials).content
    assert Client().get("/api/v1/accounts/", headers=headers).status_code == 401
    assert signed_in.get("/").status_code == 302


def test_a_revoked_token_stops_working():
    client = browser("alp.input")
    token = client.post("/tokens/").context["fresh"]
    assert token.encode() not in client.get("/tokens/").content
    assert Client().get("/api/v1/accounts/", headers={"Authorization": f"Token {token}"}).status_code == 200
    client.post(f"/tokens/{token[:15]}/revoke/")
    assert Client().get("/api/v1/accounts/", headers={"Authorization": f"Token {token}"}).status_code == 401


def test_opening_a_notice_marks_it_read_for_that_user_alone():
    clear(SWAP)
    notice = Notice.objects.get(user=user("alp.input"))
    assert browser("alp.input").get(f"/inbox/{notice.pk}/").url == "/contracts/"
    assert [each["is_read"] for name in ("alp.input", "alp.auth") for each in Api(name).list("notices/")] == [
        True,
        False,
    ]


def test_staff_cannot_belong_to_a_member():
    with pytest.raises(IntegrityError, match="member_roles_have_a_member"):
        User.objects.create(username="both", role="treasury", member=Account.objects.first().member)
