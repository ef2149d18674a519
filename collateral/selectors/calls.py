"""The calls that are due, and who may confirm their payment."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, time
from decimal import Decimal

from django.db.models import Q, QuerySet

from collateral.models import Call
from collateral.selectors import failures
from portal import calendars, money, words
from portal.models import User
from portal.roles import Role
from portal.workflows import Step

STEPS = {"confirm": Step("Confirm the ticked payments", [Role.TREASURY], [Call.Status.DUE])}


def due() -> QuerySet[Call]:
    """Return the calls that have yet to be paid, by the member or by the house."""
    return Call.objects.filter(status=Call.Status.DUE)


def due_by(day: date) -> QuerySet[Call]:
    """Return the unpaid calls whose deadline is on this day or before it."""
    return due().filter(due_at__lte=calendars.at(day, time.max))


def with_standing() -> QuerySet[Call]:
    """Return all calls, each with `is_withheld`: whether the house is holding back its payment.

    What the house owes a member in payment failure or default is withheld, and stays on its books as an accrual.
    """
    has_failed = failures.is_blocked("account__member")
    return Call.objects.select_related("account", "asset").annotate(
        is_withheld=Q(has_failed, status=Call.Status.DUE, amount__lt=0)
    )


def is_confirmable(call: Call) -> bool:
    """Return whether treasury may confirm a call from `with_standing`: it is due, and is not withheld."""
    return call.status in STEPS["confirm"].statuses and call.standing != "withheld"


def may_confirm(user: User) -> bool:
    """Return whether this user may confirm that calls have been paid."""
    return user.role in STEPS["confirm"].roles


def totals_in_words(chosen: Iterable[Call]) -> str:
    """Return what these calls, which all go the same way, come to in each currency: `EUR 5.00 and GBP 7.50`."""
    totals = defaultdict[str, Decimal](Decimal)
    for call in chosen:
        totals[call.asset_id] += abs(call.amount)
    return words.listed((money.show(total, currency) for currency, total in sorted(totals.items())), "and")
