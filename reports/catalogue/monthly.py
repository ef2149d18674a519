"""Invoices, interest, contributions, and the month's accounting."""

from collections.abc import Iterator
from datetime import time

from django.db.models import Count, Sum

from clearing.defaults.selectors import fund
from clearing.fees import rules as fees_rules
from clearing.fees import selectors as fees_selectors
from clearing.fees.models import Invoice
from collateral.models import Accrual, Entry, Line
from collateral.models.ledger import posted_for
from portal import calendars
from portal.models import Account
from reports.catalogue import cash
from reports.catalogue.declarations import BUSINESS_DAYS, Occasion, Report, Row, at, monthly

TIMES = at("06:30")
CHARGE_COLUMNS = ("at", "cause", "plan", "terminated", "registration_fee", "processing_fee", "total")
INVOICE_COLUMNS = ("invoice", "account", "month", "due_on", "currency")


def invoices(occasion: Occasion) -> Iterator[tuple[Invoice, Row]]:
    """Yield each invoice that was issued this month, with the start of its row."""
    issued = Invoice.objects.filter(issued_on__range=(occasion.day.replace(day=1), occasion.day))
    for each in issued.select_related("account").order_by("pk"):
        cells = (each.reference, each.account.code, f"{each.month:%Y-%m}", each.due_on, each.currency)
        yield each, dict(zip(INVOICE_COLUMNS, cells, strict=True)) | {"member_id": each.account.member_id}


def billing(occasion: Occasion) -> Iterator[Row]:
    """Yield a row for each fee on this month's invoices."""
    for invoice, row in invoices(occasion):
        for charge in fees_selectors.charges_on_invoice(invoice):
            yield {**row, **{name: getattr(charge, name) for name in CHARGE_COLUMNS}}


def accounting_notes(occasion: Occasion) -> Iterator[Row]:
    """Yield last month's ledger lines."""
    first, last = occasion.last_month
    since = calendars.at(first, time.min)
    until = calendars.at(last + calendars.ONE_DAY, time.min)
    return cash.entries(cash.lines(occasion, since, until))


def interest(occasion: Occasion) -> Iterator[Row]:
    """Yield last month's interest on cash, accrued and paid, by account and currency."""
    accrued = Accrual.objects.filter(account__member__in=occasion.members, day__range=occasion.last_month)
    posted = Line.objects.filter(
        posted_for(Entry.Kind.INTEREST, month=occasion.last_month[0]), book=Line.Book.COLLATERAL
    )
    totals = posted.values_list("account__code", "asset").annotate(Sum("amount"))
    paid = {(code, asset): amount for code, asset, amount in totals}
    sums = accrued.values_list("account__member", "account__code", "asset").annotate(Count("pk"), Sum("amount"))
    for member_id, code, currency, days, amount in sums.order_by("account__code", "asset"):
        yield {
            "member_id": member_id,
            "account": code,
            "currency": currency,
            "days": days,
            "accrued": amount,
            "paid": paid.get((code, currency)),
        }


def interest_scales(occasion: Occasion) -> Iterator[Row]:
    """Yield last month's interest on cash, day by day."""
    accrued = Accrual.objects.filter(account__member__in=occasion.members, day__range=occasion.last_month)
    paths = {"member_id": "account__member", "account": "account__code", "currency": "asset", "date": "day"}
    paths |= {"balance": "balance", "rate_pct": "rate_pct", "interest": "amount", "is_estimate": "is_estimate"}
    return (
        dict(zip(paths, each, strict=True))
        for each in accrued.order_by("account__code", "asset", "day").values_list(*paths.values())
    )


def contributions(occasion: Occasion) -> Iterator[Row]:
    """Yield each house account's contribution to the default fund, as it was last sized."""
    house_accounts = [account for account in occasion.accounts if account.kind == Account.Kind.HOUSE]
    for each in fund.contributions(house_accounts):
        if share := each.share:
            yield {
                "member_id": each.account.member_id,
                "account": each.account.code,
                "currency": each.account.service.base_currency,
                "sized_at": share.sizing.at,
                "fund": share.sizing.size,
                "mean_risk": share.mean_risk,
                "contribution": share.contribution,
                "paid": each.paid,
                "called": each.due,
            }


REPORTS = (
    Report(
        "billing",
        "Billing and Invoicing Report",
        "Last month's invoices, a line for each fee, with its plan.",
        (*INVOICE_COLUMNS, *CHARGE_COLUMNS),
        billing,
        TIMES,
        monthly(1),
        looks_back=True,
        title="Fees invoiced",
    ),
    Report(
        "ac0101e",
        "AC0101E Report",
        "The Invoicing Cash Call: the invoices that are called that morning.",
        (*INVOICE_COLUMNS, "total"),
        lambda occasion: ({**row, "total": each.total} for each, row in invoices(occasion)),
        TIMES,
        monthly(fees_rules.DUE_DAY),
        looks_back=True,
        title="Invoices to pay",
    ),
    Report(
        "ac0105e",
        "AC0105E Report",
        "Monthly Accounting Notes: your ledger lines of last month.",
        cash.ENTRY_COLUMNS,
        accounting_notes,
        TIMES,
        monthly(1),
        is_large=True,
        looks_back=True,
        title="Monthly ledger entries",
    ),
    Report(
        "ac0106e",
        "AC0106E Report",
        "Last month's interest on cash, by account and currency.",
        ("account", "currency", "days", "accrued", "paid"),
        interest,
        TIMES,
        monthly(3),
        looks_back=True,
        title="Interest for the month",
    ),
    Report(
        "ac0126e",
        "AC0126E Report",
        "Interest Scales: last month's interest on cash, day by day.",
        ("account", "currency", "date", "balance", "rate_pct", "interest", "is_estimate"),
        interest_scales,
        TIMES,
        monthly(3),
        looks_back=True,
        title="Interest day by day",
    ),
    Report(
        "ac0129e",
        "AC0129E Report",
        "Your default fund contribution, as it was last sized.",
        ("account", "currency", "sized_at", "fund", "mean_risk", "contribution", "paid", "called"),
        contributions,
        TIMES,
        monthly(4, BUSINESS_DAYS),
        title="Default fund contribution",
    ),
)
