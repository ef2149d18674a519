"""The calls and the reporting updates: each tells members where every account stands."""

from datetime import date, datetime

from django.db import transaction

from clearing.margin.models import Figure, Position
from clearing.margin.services import adjustments, runs
from collateral.services import cover, margin_calls, payment_failures, repayments
from portal import calendars
from portal.models import Account


@transaction.atomic
def issue(cause: str, day: date, now: datetime) -> None:
    """Restate the latest requirements against the collateral that there is now. At a call, call each shortfall."""
    runs.hold_latest(now)
    accounts = Account.objects.select_related("member", "service").in_bulk()
    cover.lock(accounts)
    if cause == Figure.Cause.FIRST:
        adjustments.settle_backloaded(now)
    if cause != Figure.Cause.UPDATE:
        repayments.lapse_repayments(accounts, now)
    funds = cover.save_requirements(list(accounts.values()), {}, calendars.local_date(now))
    restated = list(Figure.objects.filter(pk__in=Position.objects.values("figure")).order_by("account"))
    for figure in restated:
        figure.pk = None  # It is saved as a new row.
        figure.at = now
        figure.cause = cause
        figure.balance = funds[figure.account_id].balance
    Figure.objects.bulk_create(restated)
    if cause != Figure.Cause.UPDATE:
        margin_calls.call_margin({account: funds[pk] for pk, account in accounts.items()}, cause, day, now)
    else:
        margin_calls.close_covered(funds, now)
    # What a later run called has a deadline that no step looks out for.
    payment_failures.declare_failures(now)
