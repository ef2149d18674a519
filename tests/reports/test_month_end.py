"""One house lives through the end of December. Windows are those of CDS Procedures 5.16."""

from collections import defaultdict
from decimal import Decimal

import pytest

from clearing.fees.models import Plan, Subscription
from portal import scheduler
from portal.models import Job, Member
from tests.clearing.helpers.blending import TRADES, order
from tests.house import CDS, NDF, Api, advance, breaches, clear, live, margin, rows_in
from tests.reports.helpers import latest

pytestmark = [pytest.mark.reports, pytest.mark.thorough]

MORNING = [("09:15", "09:30")]
TRADE = [*MORNING, ("11:55", "12:25"), ("15:55", "16:25"), ("19:30", "20:00")]
TREASURY = [("05:15", "05:45"), ("11:05", "11:20"), ("15:05", "15:20")]
RISK = [(f"{hour:02}:00",) * 2 for hour in range(9, 20)]
RISK = sorted([*RISK, ("07:00", "08:00"), ("11:01", "11:25"), ("15:01", "15:25"), ("19:30", "20:00")])
EVENTS = ("restructuring-events", "credit-events", "rename-events", "succession-events")
DAILY = {
    "clearing-eligibility": [("00:00", "09:30")],
    **dict.fromkeys(("dtcc-matching", "simulation-dtcc-matching"), (("02:00", "04:00"),)),
    **dict.fromkeys(("simulation-margin", "restructuring-pairs", "open-interest", *EVENTS), MORNING),
    **dict.fromkeys(("bilateral-trades", "cleared-trades", "tiw-operations"), TRADE),
    **dict.fromkeys(("margin-house", "margin-client", "portfolio"), RISK),
    **dict.fromkeys(("ac0102e", "ac0103e", "ac0104e", "ac0110e", "ac0111e", "ac0113e"), TREASURY),
    "variation-margin": [("00:00", "08:00")],
    "cross-trades": [("17:36", "19:30")],
    "products": [("19:30", "23:59")],
}
MONTHLY = {
    "billing": "2027-01-04",
    "ac0105e": "2027-01-04",
    "ac0106e": "2027-01-06",
    "ac0126e": "2027-01-06",
    "ac0129e": "2027-01-07",
    "ac0101e": "2027-01-15",
}


def skip_to(day, at):
    with scheduler.without_reports():
        advance(f"{day}T{at}+01:00")


def totals(rows, *keys, of="amount"):
    found = defaultdict(Decimal)
    for row in rows:
        found[tuple(row[key] for key in keys)] += Decimal(row[of] or 0)
    return {key: amount for key, amount in found.items() if amount}


def ledger(**filters):
    return Api("alp.view").list("collateral/ledger/", limit=2000, **filters)


def the_cash_call_is_the_ledger():
    document = latest("ac0102e")
    owed = totals(ledger(book="cash_due"), "account", "asset")
    flows = [row for row in document if row["section"] in ("brought_forward", "clearing", "credit_event", "paid")]
    assert len(owed) >= 3
    assert totals(flows, "account", "currency") == owed
    due = [row for row in document if row["section"] == "due"]
    assert totals(latest("ac0113e"), "account", "currency") == totals(due, "account", "currency")
    assert [row for row in latest("ac0103e") if row["section"] == "due"] == due
    posted = totals(Api("alp.view").list("margin/cash/", date="2026-12-31"), "account", of="variation_margin")
    assert totals(latest("variation-margin"), "account", of="variation_margin") == posted
    assert all(abs(Decimal(row["variation_margin"])) < 1 for row in latest("variation-margin") if not row["id"])
    balances = totals(Api("alp.view").list("collateral/balances/"), "account", "asset")
    assert totals(latest("ac0110e"), "account", "asset") == balances


def risk_reports_are_the_books():
    held = [each for account in ("ALP-RATES-H", "ALP-CDS-H", "ALP-FX-H") for each in live(account)]
    signed = [
        each | {"position": Decimal(each["notional"]) * (1 if each["direction"] in ("pay", "buy") else -1)}
        for each in held
    ]
    keys = ("account", "compression_id")
    assert totals(latest("portfolio"), *keys, of="position") == totals(signed, *keys, of="position")
    assert {row["contract_id"] for row in latest("cleared-trades")} == {each["contract_id"] for each in held}
    rows = latest("margin-house")
    assert len(rows) == 3
    for row in rows:
        page = margin(row["account"])
        assert page["requirement"] > 0
        assert all(Decimal(row[name]) == page[name] for name in ("requirement", "excess", *page["components"]))
    # ALP is long 10m less 4m, CHR is long 4m, and BRV is short.
    interest = {row["product"]: Decimal(row["open_interest"]) for row in latest("open-interest")}
    assert interest["CDS"] == 10_000_000
    assert interest["NDF"] == 5_000_000
    assert latest("open-interest") == latest("open-interest", "brv.input")


def test_each_report_comes_at_its_filed_time_and_ties_out(funded):
    clear(*TRADES, CDS, CDS | {"account": "CHR-CDS-H", "counterparty_account": "ALP-CDS-H", "notional": 4 * 10**6}, NDF)
    Subscription.objects.create(member=Member.objects.get(code="ALP"), plan=Plan.objects.get(name="High Turnover"))
    api = Api("alp.input")
    api.upload("compression", order())
    skip_to("2026-12-31", "00:30")
    advance("2026-12-31T05:45+01:00")
    the_cash_call_is_the_ledger()
    advance("2026-12-31T13:00+01:00")
    risk_reports_are_the_books()
    advance("2027-01-04T03:00+01:00")
    times = defaultdict(list)
    for each in reversed(api.list("reports/", date="2026-12-31")):
        times[each["report"]].append(each["as_of"][11:16])
    assert set(times) == set(DAILY)
    for slug, windows in DAILY.items():
        assert all(opens <= at <= closes for at, (opens, closes) in zip(times[slug], windows, strict=True)), slug
    assert api.list("reports/", date="2027-01-01") == []

    for day in ("04", "05", "06", "07", "14", "15"):
        skip_to(f"2027-01-{day}", "06:15")
        advance(f"2027-01-{day}T06:45+01:00")
    assert {slug: [each["business_date"] for each in api.list("reports/", report=slug)] for slug in MONTHLY} == {
        slug: [day] for slug, day in MONTHLY.items()
    }
    # Six contracts were blended, at USD 100 each on this plan.
    assert [(row["month"], row["plan"], row["total"]) for row in latest("billing")] == [
        ("2026-12", "High Turnover", "600.00")
    ]
    assert [(row["due_on"], row["total"]) for row in latest("ac0101e")] == [("2027-01-15", "600.00")]
    assert latest("billing", "brv.input") == []
    december = [each for each in ledger() if each["at"] < "2027"]
    assert totals(latest("ac0105e"), "account", "book", "asset") == totals(december, "account", "book", "asset")
    paid = [each for each in ledger(book="collateral") if each["narrative"].startswith("Interest")]
    assert totals(latest("ac0106e"), "account", "currency", of="paid") == totals(paid, "account", "asset") != {}
    by_day = totals(latest("ac0126e"), "account", "currency", of="interest")
    assert by_day == totals(latest("ac0106e"), "account", "currency", of="accrued")
    shares = totals(api.list("defaults/contributions/"), "account", of="contribution")
    assert totals(latest("ac0129e"), "account", of="contribution") == shares != {}
    skip_to("2027-01-15", "10:00")
    assert totals(ledger(book="fees_due"), "account") == {}
    assert breaches() == {}
    assert list(Job.objects.exclude(status="done")) == []
    assert rows_in(api.get(f"reports/{api.list('reports/', report='ac0104e')[0]['id']}/download/"))
