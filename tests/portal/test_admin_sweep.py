"""Every add, change, delete and action form of the admin is submitted, and what it does is audited."""

import pytest
from django.contrib import admin
from django.test import RequestFactory

from clearing.demo.rules.cast import lei
from collateral.models import Issuer, IssuerGroup
from portal import calendars
from portal.models import Account, AuditEntry, Member
from tests.admin_pages import Fields, asks_to_confirm, confirm, page, propose, save
from tests.house import SWAP, browser, clear, instruct, user

pytestmark = pytest.mark.django_db
MODELS = sorted(admin.site._registry, key=lambda model: model._meta.label)
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model._meta.label)


def additions():
    """For each model that can be added to, what to type."""
    alp = Member.objects.get(code="ALP").pk
    return {
        "collateral.Asset": {"code": "US0378331005", "name": "Bond", "currency": "USD", "centre": "USNY"}
        | {"issuer": Issuer.objects.first().pk, "maturity_date": "2030-01-15"},
        "collateral.Issuer": {"name": "Newland", "group": IssuerGroup.objects.first().pk},
        "collateral.IssuerGroup": {"name": "Supranationals", "share_pct": "10", "cap": "1000"},
        "cycles.Signatory": {"member": alp, "signed_on": "2026-12-01"},
        "fees.Plan": {"name": "Flat", "registration_fee": "5"},
        "fees.Subscription": {"member": alp, "plan": 1},
        "margin.Standing": {"member": alp},
        "margin.Stress": {"name": "Panic", "short_rates_bp": "50"},
        "portal.Account": {"code": "ALP-FX-N1", "member": alp, "service": "FX", "kind": "net_affiliated"},
        "portal.Client": {"member": alp, "name": "Newcomer"},
        "portal.Desk": {"member": alp, "code": "EXOTICS"},
        "portal.HolidayChange": {"centre": "GBLO", "date": "2027-06-04", "kind": "add", "reason": "A jubilee"},
        "portal.Member": {"code": "NEW", "name": "Newbrook", "lei": lei("Newbrook")},
        "portal.SpecialDay": {"date": "2026-12-29", "kind": "no_session"},
        "portal.User": {"username": "newcomer", "role": "viewer", "member": alp},
        "products.EligibleProduct": {"service": "CDS", "code": "GBP", "longest_years": "5"},
        "products.Reference": {"name": "Newco SA"},
        "trades.PartyAlias": {"sender": "ALP", "party": "US", "service": "FX"}
        | {"account": Account.objects.get(code="ALP-FX-H").pk},
    }


# For each model that can be changed, a field and its new value. Desks have only fields that are set once.
CHANGES = {
    "collateral.Asset": ("name", "Renamed"),
    "collateral.Issuer": ("name", "Renamed"),
    "collateral.IssuerGroup": ("cap", "2000"),
    "cycles.Signatory": ("signed_on", "2026-12-02"),
    "defaults.Policy": ("buffer_pct", "12"),
    "fees.Plan": ("registration_fee", "6"),
    "fees.Subscription": ("plan", "2"),
    "margin.Method": ("worst_losses", "5"),
    "margin.Standing": ("credit_multiplier", "1.1"),
    "margin.Stress": ("dollar_pct", "7"),
    "market.Tolerance": ("largest_move", "3"),
    "portal.Account": ("is_open", False),
    "portal.Client": ("name", "Renamed"),
    "portal.House": ("name", "Renamed"),
    "portal.Member": ("is_active", False),
    "portal.Service": ("compression_cut_off", "20:00"),
    "portal.SpecialDay": ("kind", "no_clearing"),
    "portal.User": ("role", "inputter"),
    "prices.Policy": ("index_width", "0.3"),
    "products.EligibleProduct": ("longest_years", "6"),
    "products.Reference": ("recovery_pct", "30"),
    "trades.PartyAlias": ("party", "OURSELVES"),
}


@pytest.fixture(autouse=True)
def shipped_holidays_afterwards():
    with calendars.using(calendars.SHIPPED):
        yield


def may(action, model):
    request = RequestFactory().get("/")
    request.user = user("admin")
    return getattr(admin.site._registry[model], f"has_{action}_permission")(request)


def audited(action):
    return AuditEntry.objects.filter(action=action).count()


def added(model):
    before = list(model.objects.values_list("pk", flat=True))
    save(model, **additions()[model._meta.label])
    return model.objects.exclude(pk__in=before).get()


@pytest.mark.first_case_is_quick
@every_model
def test_a_record_is_added_changed_and_deleted_as_far_as_it_may_be(model):
    if may("add", model):
        thing = added(model)
        assert audited("admin.added") == 1
    else:
        assert browser("admin").post(page(model, "add")).status_code == 403
        thing = model.objects.first()
    if may("change", model) and model._meta.label != "portal.Desk":
        field, value = CHANGES[model._meta.label]
        save(thing, **{field: value})
        assert audited("admin.changed") == 1
    # A member's audit entries keep it for good.
    if may("delete", model) and model is not Member:
        assert browser("admin").get(page(model, "delete", thing.pk)).status_code == 200
        browser("admin").post(page(model, "delete", thing.pk), {"post": "yes"})
        assert not model.objects.filter(pk=thing.pk).exists()
        assert audited("admin.deleted") == 1


@every_model
@pytest.mark.thorough
def test_no_form_of_a_house_at_work_breaks_whatever_is_sent(funded, model):
    clear(SWAP)
    instruct("deposit", "ALP-CDS-H", "100")
    client = browser("admin")
    things = {model.objects.first(), model.objects.last()} - {None}
    for address in [page(model, "add"), *(page(model, "change", each.pk) for each in things)]:
        names = [name for name in Fields(client.get(address)).values if not name.endswith("_FORMS")]
        for text in ("", "0", "-1", "9" * 30):
            values = Fields(client.get(address)).values | dict.fromkeys(names, text)
            assert client.post(address, values).status_code in (200, 302, 403)
    for thing in things:
        assert client.post(page(model, "delete", thing.pk), {"post": "yes"}).status_code in (200, 302, 403)


@pytest.mark.thorough
@every_model
def test_saving_a_record_as_it_stands_is_accepted_and_tells_nobody(model):
    for thing in model.objects.all()[:4] if may("change", model) else ():
        assert propose(thing).status_code == 302
    assert audited("admin.changed") + audited("admin.announced") == 0


@pytest.mark.thorough
@every_model
def test_every_action_runs_on_all_the_rows(model):
    if may("add", model):
        added(model)
    client = browser("admin")
    form = client.get(page(model, "changelist")).context["action_form"]
    for action, _ in form.fields["action"].choices[1:] if form else ():
        chosen = {"action": action, "_selected_action": list(model.objects.values_list("pk", flat=True))}
        assert client.post(page(model, "changelist"), chosen).status_code in (200, 302)
        answer = browser("admin").post(page(model, "changelist"), chosen | {"post": "yes"})
        assert answer.status_code in (200, 302, 403)
        client = browser("admin")


def test_deleting_several_records_audits_each_with_what_it_held():
    groups = [IssuerGroup.objects.create(name=name, share_pct=10, cap=5).pk for name in ("One", "Two")]
    chosen = {"action": "delete_selected", "_selected_action": groups, "post": "yes"}
    browser("admin").post(page(IssuerGroup, "changelist"), chosen)
    assert {each.summary for each in AuditEntry.objects.filter(action="admin.deleted")} == {
        f"Deleted issuer group {name} (name {name}, share % 10, cap 5)" for name in ("One", "Two")
    }


def test_a_member_with_no_past_can_be_deleted():
    member = Member.objects.create(code="NEW", name="Newbrook", lei=lei("Newbrook"))
    browser("admin").post(page(Member, "delete", member.pk), {"post": "yes"})
    assert not Member.objects.filter(code="NEW").exists()


def test_a_confirmed_change_goes_on_to_where_its_button_leads():
    response = propose(IssuerGroup.objects.first(), cap="1", _continue="1")
    assert asks_to_confirm(response)
    assert confirm(response).url.endswith("/change/")
