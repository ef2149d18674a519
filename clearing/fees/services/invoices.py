"""A month's fees are invoiced on the next month's first Clearing Day, and called on its tenth."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import DateField, Sum
from django.db.models.functions import TruncMonth

from clearing.fees import rules
from clearing.fees.models import Charge, Invoice
from collateral.models import Call
from collateral.rules import deadlines
from collateral.services import cover, margin_calls
from portal import audit, money, words
from portal.models import SpecialDay


@transaction.atomic
def issue_and_call(today: date, now: datetime) -> None:
    """Invoice the charges of past months, and call the invoices that are due.

    It runs on each Clearing Day, so that a day that was missed is made up for.
    """
    due_on = max(rules.due_day(today, SpecialDay.calendar()), today)
    # An admin may have changed the month's Clearing Days since they were issued.
    Invoice.objects.filter(call=None, due_on__gte=today).update(due_on=due_on)
    _issue(today, due_on, now)
    _call(today, now)


def _issue(today: date, due_on: date, now: datetime) -> None:
    invoiced = set(Invoice.objects.values_list("account", "month"))
    totals = (
        Charge.objects.filter(at__date__lt=today.replace(day=1))
        .annotate(month=TruncMonth("at", output_field=DateField()))
        .values_list("account", "account__member", "month")
        .annotate(Sum("total"))
        .order_by("month", "account")
    )
    for account_id, member_id, month, total in totals:
        if (account_id, month) in invoiced:
            continue
        invoice = Invoice.objects.create(
            account_id=account_id, month=month, total=total, issued_on=today, due_on=due_on
        )
        text = (
            f"{invoice} for the fees of {invoice.account} in {month:%B %Y}: {money.show(total, invoice.currency)}, "
            f"to be called on {words.day(due_on)}"
        )
        audit.record("fee.invoiced", invoice, text, actor=None, members=[member_id], at=now)


def _call(today: date, now: datetime) -> None:
    uncalled = Invoice.objects.filter(call=None, due_on__lte=today, total__gt=0, account__member__in_default=False)
    due = list(uncalled.select_related("account__service").order_by("pk"))
    cover.lock(invoice.account_id for invoice in due)
    for invoice in due:
        deadline = deadlines.deadline(today, now)
        invoice.call = margin_calls.call_ahead(
            invoice.account, invoice.total, str(invoice), deadline, now, Call.Purpose.FEES, invoice.currency
        )
        invoice.save()
