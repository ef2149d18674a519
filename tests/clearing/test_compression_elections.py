from decimal import Decimal

import pytest
from django.db import transaction

from clearing.trades.models import Contract, Event
from clearing.trades.services import book
from portal import clock
from portal.errors import Conflict
from portal.models import SpecialDay
from tests.house import CDS, SWAP, Api, advance, breaches, clear, live, positions, set_clock

pytestmark = [pytest.mark.usefixtures("funded"), pytest.mark.steps("compression")]

ROUTE = "compression/elections/ALP-CDS-H/"


def elect(frequency="daily", **choices):
    response = Api("alp.input").put(ROUTE, frequency=frequency, **choices)
    assert response.status_code == 200, response.content
    return response.json()


@pytest.mark.parametrize(
    ("now", "effective_from"),
    [
        ("2026-12-21T18:59+01:00", "2026-12-22"),
        ("2026-12-21T19:00+01:00", "2026-12-22"),
        ("2026-12-21T19:01+01:00", "2026-12-23"),
        ("2026-12-24T18:59+01:00", "2026-12-28"),
        ("2026-12-24T19:01+01:00", "2026-12-29"),
        ("2026-12-26T10:00+01:00", "2026-12-29"),
        # Good Friday and Easter Monday 2027 stand either side of the clock change.
        ("2027-03-25T17:59+00:00", "2027-03-30"),
        ("2027-03-25T18:01+00:00", "2027-03-31"),
        ("2027-03-30T16:59+00:00", "2027-03-31"),
        ("2027-03-30T17:01+00:00", "2027-04-01"),
    ],
)
def test_an_election_by_19_00_applies_from_the_next_clearing_day(now, effective_from):
    set_clock(now)
    assert elect()["effective_from"] == effective_from


def test_what_is_read_can_be_put_back():
    api = Api("alp.input")
    current = api.get(ROUTE).json()
    assert current["frequency"] == "off"
    assert current["effective_from"] is None
    assert current["blend"] is False
    changed = api.put(ROUTE, **current | {"frequency": "weekly"}).json()
    assert changed["frequency"] == "weekly"
    assert changed["in_force"]["frequency"] == "off"
    assert changed["next_run"] == "2026-12-23"


@pytest.mark.thorough
def test_daily_compression_starts_on_its_effective_date_and_only_in_that_account():
    clear(CDS, CDS, SWAP, SWAP)
    set_clock("2026-12-21T19:01+01:00")
    elect()
    advance("2026-12-23T08:59+01:00")
    assert len(live("ALP-CDS-H")) == 2
    advance("2026-12-23T09:14+01:00")
    assert positions("ALP-CDS-H") == [("buy", 20_000_000)]
    assert len(live("BRV-CDS-H")) == len(live("ALP-RATES-H")) == 2
    assert breaches() == {}


@pytest.mark.thorough
def test_a_weekly_run_missed_on_a_wednesday_waits_for_the_next_wednesday():
    SpecialDay.objects.create(date="2026-12-23", kind="no_clearing")
    clear(CDS, CDS)
    assert elect("weekly")["next_run"] == "2026-12-30"
    advance("2026-12-30T08:59+01:00")
    assert len(live("ALP-CDS-H")) == 2
    advance("2026-12-30T09:14+01:00")
    assert len(live("ALP-CDS-H")) == 1


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("choices", "left"),
    [
        ({}, [("", 63)]),
        ({"level": "desk"}, [("A", 3), ("B", 12), ("C", 48)]),
        ({"excluded_desks": ["c"]}, [("", 15), ("C", 16), ("C", 32)]),
        ({"level": "desk", "excluded_desks": ["A", "C"]}, [("A", 1), ("A", 2), ("B", 12), ("C", 16), ("C", 32)]),
    ],
)
@pytest.mark.whole_day
def test_by_account_or_by_desk_with_desks_left_out(choices, left):
    clear(*(CDS | {"desk": desk, "notional": 2**power} for power, desk in enumerate("AABBCC")))
    elect(**choices)
    advance("2026-12-22T09:14+01:00")
    assert sorted((each["desk"], float(each["notional"])) for each in live("ALP-CDS-H")) == left


@pytest.mark.thorough
def test_a_cds_joins_once_its_upfront_has_settled_and_switching_off_takes_its_own_day():
    clear(CDS, CDS, CDS | {"upfront": "5", "upfront_date": "2026-12-23"})
    elect()
    advance("2026-12-22T19:01+01:00")
    assert positions("ALP-CDS-H") == [("buy", 10_000_000), ("buy", 20_000_000)]
    assert elect("off")["next_run"] == "2026-12-23"
    advance("2026-12-23T10:00+01:00")
    clear(CDS)
    advance("2026-12-24T10:00+01:00")
    assert positions("ALP-CDS-H") == [("buy", 10_000_000), ("buy", 30_000_000)]


def test_an_account_of_several_owners_cannot_elect():
    response = Api("chr.input").put("compression/elections/CHR-RATES-S1/", frequency="daily")
    assert (response.status_code, response.json()["code"]) == (400, "not_compressible")


def test_a_run_that_ends_its_contracts_in_several_statements_ends_each_with_its_own_group(monkeypatch):
    monkeypatch.setattr(book, "ENDED_AT_ONCE", 2)
    clear(*[SWAP, SWAP | {"rate_pct": "1.5", "notional": 1_000_000}] * 3, SWAP | {"rate_pct": "2.5"})
    old = list(Contract.objects.filter(account__code="ALP-RATES-H").order_by("pk"))
    Api("alp.input").put("compression/elections/ALP-RATES-H/", frequency="daily")
    advance("2026-12-22T09:14+01:00")
    ended_by = [Contract.objects.get(pk=each.pk).ended_by_id for each in old]
    assert ended_by == [*ended_by[:2] * 3, None]
    made = [abs(Contract.objects.get(created_by=event).position) for event in ended_by[:2]]
    assert made == [3 * Decimal(SWAP["notional"]), 3_000_000]
    assert breaches() == {}


def test_nothing_ends_if_the_last_statement_finds_a_contract_gone(monkeypatch):
    monkeypatch.setattr(book, "ENDED_AT_ONCE", 2)
    clear(SWAP, SWAP, SWAP)
    numbers = sorted(Contract.objects.values_list("pk", flat=True))
    book.apply([book.Change(Event(kind="maturity"), numbers[-2:])], clock.now())
    with pytest.raises(Conflict, match="ended by something else"), transaction.atomic():
        book.apply([book.Change(Event(kind="maturity"), numbers[:5])], clock.now())
    assert sorted(Contract.objects.live().values_list("pk", flat=True)) == numbers[:4]
