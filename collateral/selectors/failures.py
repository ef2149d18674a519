"""Which members are in payment failure. One lasts from a missed deadline until all that was missed is paid."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from collateral.models import Call
from portal import words
from portal.errors import Conflict
from portal.models import Member


def missed_calls() -> QuerySet[Call]:
    """Return the calls that have missed their deadline and are still unpaid."""
    return Call.objects.filter(status=Call.Status.DUE, missed_at__isnull=False)


def is_blocked(path: str) -> Q:
    """Return a condition that the member at this path is in payment failure or default, so may be paid nothing."""
    return Q(Exists(missed_calls().filter(account__member=OuterRef(path)))) | Q(**{f"{path}__in_default": True})


def why_blocked(member: Member | None) -> str:
    """Return why nothing can leave the member's accounts, or an empty string if it can, or if there is no member."""
    try:
        if member:
            check_not_blocked(member)
    except Conflict as conflict:
        return conflict.message
    return ""


def check_not_blocked(member: Member) -> None:
    """Refuse if the member is in payment failure or default."""
    if Member.objects.filter(pk=member.pk, in_default=True).exists():
        raise Conflict("in_default", f"{member} is in default. Nothing leaves its accounts until that has closed.")
    if call := missed_calls().filter(account__member=member).select_related("account").order_by("pk").first():
        raise Conflict(
            "payment_failure",
            f"{member} missed the deadline of {words.moment(call.due_at)} for {call.summary}. "
            "Until that is paid, no collateral leaves its accounts and the house withholds what it owes.",
        )
