"""A month's fees are invoiced on the next month's first Clearing Day, and called on its tenth."""

from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import DateField, QuerySet, Sum
from django.db.models.functions import TruncMonth

from clearing.fees.models import Charge, Invoice
from collateral import calls, cover, rules
from collateral.models import Call
from portal import audit, money
from portal.models import SpecialDay

DUE_DAY = 10


def charges(invoice: Invoice) -> QuerySet[Charge]:
    return Charge.objects.filter(
        account=invoice.account_id, at__year=invoice.month.year, at__month=invoice.month.month
    ).order_by("pk")


@transaction.atomic
def issue_and_call(today: date, now: datetime) -> None:
    """On each Clearing Day, so that a day that was missed is made up for."""
    calendar = SpecialDay.calendar()
    first = today.replace(day=1)
    due_on = first - timedelta(days=1)
    for _ in range(DUE_DAY):
        due_on = calendar.next_clearing_day(due_on)
    # An admin may have changed the month's Clearing Days since they were issued.
    Invoice.objects.filter(call=None, due_on__gte=today).update(due_on=max(due_on, today))
    done = set(Invoice.objects.values_list("account", "month"))
    months = Charge.objects.filter(at__date__lt=first).annotate(month=TruncMonth("at", output_field=DateField()))
    for pk, member_id, month, total in (
        months.values_list("account", "account__member", "month").annotate(Sum("total")).order_by("month", "account")
    ):
        if (pk, month) not in done:
            made = Invoice.objects.create(
                account_id=pk, month=month, total=total, issued_on=today, due_on=max(due_on, today)
            )
            text = f"{made} for {month:%B %Y}: {money.show(total, made.currency)}, to be called on {made.due_on}"
            audit.record("fee.invoiced", made, text, actor=None, members=[member_id], at=now)
    uncalled = Invoice.objects.filter(call=None, due_on__lte=today, total__gt=0, account__member__in_default=False)
    due = list(uncalled.select_related("account__service").order_by("pk"))
    cover.lock(each.account_id for each in due)
    for each in due:
        each.call = calls.call_ahead(
            each.account, each.total, str(each), rules.deadline(today, now), now, Call.Purpose.FEES, each.currency
        )
        each.save()
