"""The calls that are due, and who may confirm their payment."""

from datetime import date, time

from django.db.models import Q, QuerySet

from collateral.models import Call
from collateral.selectors import failures
from portal import calendars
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


def may_confirm(user: User) -> bool:
    """Return whether this user may confirm that calls have been paid."""
    return user.role in STEPS["confirm"].roles
