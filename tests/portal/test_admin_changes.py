"""What the admin refuses, what its audit entries say, and how members learn of a change that touches them."""

from datetime import date, time
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from clearing.compression.models import Run as CompressionRun
from clearing.cycles.models import Signatory
from clearing.demo.rules.cast import lei
from clearing.margin.models import Method, Standing
from clearing.margin.services import runs
from clearing.market.models import Tolerance
from clearing.prices.models import Policy
from clearing.products.models import Constituent, EligibleProduct, Reference
from clearing.trades.models import PartyAlias
from collateral.models import Asset, Haircut, Issuer, IssuerGroup
from portal import clock
from portal.models import Account, AuditEntry, Client, House, Member, Service, SpecialDay, User
from tests.admin_pages import asks_to_confirm, complaints, confirm, inbox, page, propose, save
from tests.collateral.books import CORE, HOUSE, at_par, require
from tests.house import SWAP, Api, advance, browser, clear, fund, instruct, live, margin, moment, set_clock, work

pytestmark = pytest.mark.django_db


def alp():
    return Member.objects.get(code="ALP")


def changed(thing, **values):
    for name, value in values.items():
        setattr(thing, name, value)
    return thing


def alias(**values):
    sound = PartyAlias(sender="ALP", party="US", service_id="FX", account=Account.objects.get(code="ALP-FX-H"))
    return changed(sound, **values)


NONSENSE = {
    "must open before": lambda: changed(Service.objects.get(pk="CDS"), compression_opens=time(23)),
    "is in the past": lambda: SpecialDay(date=date(2026, 12, 18), kind="no_clearing"),
    "TARGET's holidays already": lambda: SpecialDay(date=date(2026, 12, 25), kind="no_session"),
    "Give the member's": lambda: changed(alp(), lei=House.current().lei),
    "the LEI of ALP": lambda: changed(House.current(), lei=alp().lei),
    "Give the client's": lambda: Client(member=alp(), name="New", lei=House.current().lei),
    "not its own client": lambda: Client(member=alp(), name="New", lei=alp().lei),
    "kept for the house": lambda: Member(code="HOUSE", name="New", lei=lei("New")),
    "Close it first": lambda: changed(Member.objects.get(code="CHR"), is_fcm=False),
    "is the house itself": lambda: Client(member=Member.the_house(), name="New"),
    "staff have no member": lambda: User(username="new", password="!", role="viewer", member=Member.the_house()),
    "Case does not count": lambda: User(username="RISK", password="!", role="risk"),
    "not after today": lambda: changed(Asset.objects.get(pk=CORE), maturity_date=date(2026, 12, 21)),
    "after it matures": lambda: changed(Asset.objects.get(pk=CORE), eligible_until=date(2040, 1, 2)),
    "has counted since then": lambda: changed(Asset.objects.get(pk=CORE), eligible_until=date(2026, 1, 2)),
    "at least one year": lambda: Haircut(issuer=Issuer.objects.first(), up_to_years=0, haircut_pct=1),
    "must be USD": lambda: EligibleProduct(service_id="FX", code="EUR/INR", longest_years=2),
    "still to come": lambda: Signatory(member=alp(), signed_on=date(2026, 12, 22)),
    "more than the largest move": lambda: changed(Policy.objects.get(), warning_move=11),
    "one or more": lambda: changed(Policy.objects.get(), least_participants=0),
    "below the highest": lambda: changed(Tolerance.objects.first(), lowest=10**7),
    "above zero": lambda: changed(Tolerance.objects.first(), largest_move=0),
    "shorter than the house's": lambda: changed(Method.objects.get(), client_horizon_days=4),
    "more than senior debt": lambda: changed(Method.objects.get(), subordinated_recovery_pct=50),
    "is not in CDS": lambda: alias(service_id="CDS"),
    "neither a member's code": lambda: alias(sender="NOBODY"),
}


@pytest.mark.parametrize("complaint", NONSENSE)
def test_the_model_itself_refuses_nonsense(complaint):
    with pytest.raises(ValidationError, match=complaint):
        NONSENSE[complaint]().full_clean()


def test_an_index_is_no_more_than_whole_and_holds_no_index():
    names = [Reference.objects.create(name=name) for name in ("One", "Two")]
    rows = {"constituents-TOTAL_FORMS": 2}
    for number, name in enumerate(names):
        rows |= {f"constituents-{number}-entity": name.pk, f"constituents-{number}-weight_pct": 60}
    assert "sum to 120%" in complaints(propose(Reference, name="Index", **rows))
    Constituent.objects.create(index=names[0], entity=names[1], weight_pct=100)
    assert "One is an index" in complaints(propose(Reference, name="Index", **rows))


def test_a_clash_with_a_field_that_is_set_once_is_a_complaint():
    first, second = (Client.objects.create(member=alp(), name=name) for name in ("One", "Two"))
    assert "already exists" in complaints(propose(second, name=first.name))


def test_a_special_day_that_has_passed_stays_on_record():
    day = SpecialDay.objects.create(date=date(2026, 12, 18), kind="no_clearing")
    answers = [browser("admin").post(page(SpecialDay, verb, day.pk), {"post": "yes"}) for verb in ("change", "delete")]
    assert [each.status_code for each in answers] == [403, 403]


def entry(action):
    return AuditEntry.objects.get(action=action).summary


def test_an_entry_has_the_old_and_the_new_value():
    save(Asset.objects.get(pk="GBP"), cut_off="14:30", fx_haircut_pct="7.5")
    assert entry("admin.changed") == "Changed asset GBP (cut-off from 15:00 to 14:30; fx haircut % from 5 to 7.5)"


def nordhaven():
    return Issuer.objects.get(name="Republic of Nordhaven")


def test_an_entry_has_each_inline_row_that_was_changed_removed_or_added():
    rows = {"haircuts-1-haircut_pct": "3", "haircuts-3-DELETE": "on", "haircuts-TOTAL_FORMS": 5}
    save(nordhaven(), **rows, **{"haircuts-4-up_to_years": "20", "haircuts-4-haircut_pct": "6"})
    assert entry("admin.changed").partition(" (")[2].removesuffix(")").split("; ") == [
        "Republic of Nordhaven, up to 5 years: haircut % from 2 to 3",
        "removed Republic of Nordhaven, up to 30 years: up to years 30, haircut % 7",
        "added Republic of Nordhaven, up to 20 years: up to years 20, haircut % 6",
    ]


@pytest.fixture
def bonds_as_cover():
    """ALP covers EUR 950,000 of margin with a million of a bond whose haircut is 2%."""
    at_par()
    instruct("deposit", HOUSE, "1000000", asset=CORE)
    require({HOUSE: 950_000})


def left_short(response):
    return {move.account.code: move.after.shortfall for move in response.context["impact"].left_short}


def test_a_haircut_shows_whom_it_leaves_short_and_only_then_is_made_and_told(bonds_as_cover, settings, mailoutbox):
    settings.SENDS_EMAIL = True
    User.objects.filter(username="alp.auth").update(email="desk@alp.example")
    shown = propose(nordhaven(), **{"haircuts-1-haircut_pct": "10"})
    assert left_short(shown) == {HOUSE: 50_000}
    assert b"EUR 50,000.00" in shown.content
    assert nordhaven().haircuts.get(up_to_years=5).haircut_pct == 2
    assert not AuditEntry.objects.filter(action__startswith="admin.").exists()

    confirm(shown)
    work()
    warning = "leaves ALP-CDS-H EUR 50,000.00 short"
    assert nordhaven().haircuts.get(up_to_years=5).haircut_pct == 10
    assert warning in inbox("alp.view")
    assert warning in mailoutbox[0].body
    assert warning in str(Api("alp.view").list("audit/"))
    assert "leaves ALP-CDS-H short" in inbox("risk")
    assert "from 2 to 10" in inbox("brv.input")
    assert "ALP" not in inbox("brv.input") + str(Api("brv.input").list("audit/"))


def test_a_concentration_limit_shows_whom_it_leaves_short(bonds_as_cover):
    assert left_short(propose(IssuerGroup.objects.get(name="Core sovereigns"), share_pct="80")) == {HOUSE: 190_000}


def test_ineligibility_shows_who_is_short_once_the_notice_has_run(bonds_as_cover):
    assert left_short(propose(Asset.objects.get(pk=CORE), is_eligible=False)) == {HOUSE: 950_000}


def test_a_confirmation_lapses_when_somebody_else_would_now_be_short(bonds_as_cover):
    shown = propose(nordhaven(), **{"haircuts-1-haircut_pct": "4"})
    require({HOUSE: 970_000})
    again = confirm(shown)
    assert asks_to_confirm(again)
    assert left_short(again) == {HOUSE: 10_000}


@pytest.mark.thorough
@pytest.mark.parametrize(
    "change",
    [
        lambda: propose(Method.objects.get(), horizon_days="20", client_horizon_days="20"),
        lambda: propose(Standing, member=alp().pk, credit_multiplier="1.4"),
    ],
    ids=["method", "standing"],
)
def test_a_margin_parameter_shows_the_shortfall_that_the_next_run_finds(change):
    fund({"ALP-RATES-H": 10**7, "BRV-RATES-H": 10**9})
    clear(SWAP)
    spare = int(margin("ALP-RATES-H")["excess"])
    instruct("withdrawal", "ALP-RATES-H", str(spare - 100), asset=Service.objects.get(pk="RATES").base_currency)
    shown = change()
    forecast = left_short(shown)
    confirm(shown)
    runs.run(clock.now())
    assert forecast == {"ALP-RATES-H": -margin("ALP-RATES-H")["excess"]}


def test_a_suspension_account_draws_on_the_buffer_and_is_not_shown_short(funded):
    clear(SWAP | {"account": "CHR-RATES-S1"})
    shown = propose(Method.objects.get(), horizon_days="20", client_horizon_days="20")
    assert left_short(shown) == {}
    assert "buffer" in {move.account.kind for move in shown.context["impact"].moves}


def test_a_members_standing_is_told_to_it_alone():
    save(Standing, member=alp().pk, credit_multiplier="1.2")
    assert "credit multiplier 1.2" in inbox("alp.view")
    assert inbox("brv.input") == ""


def test_deleting_shows_its_impact_first_and_is_told():
    day = SpecialDay.objects.create(date=date(2026, 12, 29), kind="no_clearing")
    assert b"It would leave no account short" in browser("admin").get(page(SpecialDay, "delete", day.pk)).content
    assert SpecialDay.objects.exists()
    browser("admin").post(page(SpecialDay, "delete", day.pk), {"post": "yes"})
    assert "Deleted special day 2026-12-29" in inbox("alp.view")


def test_a_change_that_is_the_houses_own_business_needs_no_confirming():
    assert propose(Asset.objects.get(pk=CORE), name="Renamed").status_code == 302
    assert inbox("alp.view") == ""


def test_an_earlier_cut_off_names_the_deposit_that_misses_it_and_the_account_that_stays_short():
    require({HOUSE: 700})
    instruct("deposit", HOUSE, "1000", steps=1)
    shown = propose(Asset.objects.get(pk="EUR"), cut_off="09:30").content.decode()
    assert "has missed the cut-off of Mon 21 Dec 2026 09:30 CET" in shown
    assert "ALP-CDS-H stays EUR 700.00 short" in shown


def order_compression():
    rows = [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-RATES-H")]
    Api("alp.input").upload("compression", rows)


def test_a_waiting_order_follows_its_cut_off_and_a_special_day(funded):
    clear(SWAP, SWAP)
    order_compression()
    save(Service.objects.get(pk="RATES"), compression_cut_off="12:00", compression_zone="Europe/Paris")
    assert CompressionRun.objects.get().runs_at == moment("2026-12-21T12:00+01:00")
    save(SpecialDay, date="2026-12-21", kind="no_clearing")
    assert "to Tue 22 Dec 2026 12:00 CET" in inbox("alp.input")


def test_a_cut_off_that_is_moved_later_after_it_has_passed_is_held_again(funded):
    Service.objects.filter(pk="RATES").update(compression_cut_off=time(10, 1), compression_zone="Europe/Paris")
    clear(SWAP, SWAP)
    advance("2026-12-21T10:02+01:00")
    save(Service.objects.get(pk="RATES"), compression_cut_off="10:05")
    order_compression()
    advance("2026-12-21T10:06+01:00")
    assert [Decimal(each["notional"]) for each in live("ALP-RATES-H")] == [20_000_000]


def test_saving_leaves_alone_what_the_timetable_has_moved_meanwhile(monkeypatch):
    monkeypatch.setattr(House, "clean", lambda house: set_clock("2026-12-21T11:00+01:00"))
    save(House.current(), name="Renamed")
    assert House.current().timetable_done_to == moment("2026-12-21T11:00+01:00")
