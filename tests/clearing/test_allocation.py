from decimal import Decimal

import pytest

from portal import job_runner
from portal.models import Job
from tests.clearing.helpers.allocation import C1, C2, HOUSE, S1, bunched, notice, send
from tests.house import CDS, Api, advance, breaches, clear, live, messages, positions, race

pytestmark = pytest.mark.steps("allocation", "registration")


def history(contract_id):
    return [each["event"] for each in Api("chr.input").get(f"contracts/{contract_id}/ancestry/").json()["ancestors"]]


@pytest.mark.thorough
def test_a_partial_notice_splits_transfers_and_keeps_the_remainder(funded):
    order = bunched(direction="receive")
    terms = live(S1)[0]["compression_id"]
    assert send(notice(order, (C1, "45000000"), (C2, "30%")))["status"] == "done"
    assert [positions(account) for account in (C1, C2, S1)] == [[("receive", size * 10**6)] for size in (45, 30, 25)]
    (part,) = live(C1)
    (rest,) = live(S1)
    assert part["compression_id"] == terms
    assert part["rate_pct"] == "3.25"
    assert part["trade_id"] == "T1"
    assert history(part["contract_id"]) == ["transfer", "split"]
    assert history(rest["contract_id"]) == ["split"]
    assert positions("BRV-RATES-H") == [("pay", 100_000_000)]

    assert f"What is left of the order is {rest['contract_id']}" in messages(send(notice(order, (C1, "1"))))
    send(notice(rest["contract_id"], (HOUSE, "100%")))
    assert positions(S1) == []
    assert positions(HOUSE) == [("receive", 25_000_000)]
    assert breaches() == {}


@pytest.mark.thorough
def test_the_whole_to_one_account_is_a_transfer_and_no_split(funded):
    send(notice(bunched(), (C1, "60%"), (C1, "40%")))
    assert history(live(C1)[0]["contract_id"]) == ["transfer"]


def test_percentages_that_make_a_hundred_leave_not_a_cent(funded):
    send(notice(bunched("100.01"), (C1, "33.333%"), (C2, "33.333%"), (HOUSE, "33.334%")))
    # Exactly 33.3363, 33.3363 and 33.3373: the two odd cents go to the largest remainder, then to the first.
    assert [positions(account)[0][1] for account in (C1, C2, HOUSE)] == [
        Decimal("33.34"),
        Decimal("33.33"),
        Decimal("33.34"),
    ]
    assert live(S1) == []


def test_an_unsettled_upfront_is_shared_with_the_notional(funded):
    clear(CDS | {"account": "CHR-CDS-S1", "upfront": "-1000"})
    send(notice(live("CHR-CDS-S1")[0]["contract_id"], ("CHR-CDS-C1", "25%")))
    assert [live(account)[0]["upfront"] for account in ("CHR-CDS-C1", "CHR-CDS-S1")] == ["-250.00", "-750.00"]


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("shares", "reason"),
    [
        ([(C1, "60000000"), (C2, "40000000.01")], "exceeds the contract's USD 100,000,000.00 by USD 0.01"),
        ([(C1, "60%"), (C2, "41%")], "sum to 101"),
        ([(C1, "60%"), (C2, "41000000")], "exceeds"),
        ([(C1, "10%"), ("ALP-RATES-H", "10%")], "another member's house account"),
        ([(C1, "10%"), ("ALP-RATES-C1", "10%")], "another member's account"),
        ([(C1, "10%"), ("CHR-CDS-C1", "10%")], "belongs to CDS"),
        ([(C1, "10%"), ("CHR-RATES-B", "10%")], "no contracts"),
        ([(C1, "10%"), (S1, "10%")], "is a suspension account"),
        ([(C1, "10%"), ("CHR-RATES-C9", "10%")], "no account"),
        ([(C1, "10%"), (C2, "10.0001")], "more decimals"),
    ],
)
def test_an_ineligible_notice_is_refused_whole_and_the_others_go_on(funded, shares, reason):
    done = send(notice(bunched(), *shares) + notice(bunched("7"), (HOUSE, "7")))
    assert [error["row"] for error in done["errors"]] == [3]
    assert reason in messages(done)
    assert positions(S1) == [("pay", 100_000_000)]
    assert positions(C1) == []
    assert positions(HOUSE) == [("pay", 7)]


def test_an_allocation_is_final_and_only_the_fcm_can_make_it(funded):
    order = bunched()
    assert "You have no contract" in messages(
        Api("alp.input").upload("allocation", notice(order, ("ALP-RATES-H", "100%")))
    )
    send(notice(order, (C1, "100%")))
    assert "not unallocated" in messages(send(notice(live(C1)[0]["contract_id"], (C2, "100%"))))


@pytest.mark.whole_day
def test_what_is_unallocated_at_the_close_stays_and_is_flagged(funded):
    send(notice(bunched(), (C1, "10%")))
    api = Api("chr.input")
    advance("2026-12-21T19:29+01:00")
    assert [each["is_overdue"] for each in api.list("allocation/orders/")] == [False]
    advance("2026-12-21T19:30+01:00")
    assert [each["is_overdue"] for each in api.list("allocation/orders/")] == [True]
    assert "1 bunched order overdue" in Api("operations").list("notices/")[0]["text"]


def test_two_notices_racing_for_one_order_cannot_over_allocate_it(committed, funded):
    order = bunched()
    for account in (C1, C2):
        Api("chr.input").send("allocation", notice(order, (account, "70%")))
    race(*[lambda number=job.pk: job_runner.run(number) for job in Job.objects.filter(status="pending")])
    assert positions(C1) + positions(C2) == [("pay", 70_000_000)]
    assert positions(S1) == [("pay", 30_000_000)]
    assert set(Job.objects.values_list("status", flat=True)) == {"done"}
