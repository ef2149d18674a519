"""Bunched orders that are still in suspension at the close."""

from datetime import datetime

from django.db import transaction
from django.urls import reverse

from clearing.allocation.selectors import orders
from portal import audit, notices, words
from portal.models import SpecialDay
from portal.roles import Role


@transaction.atomic
def flag_overdue(*, member_id: int, now: datetime) -> None:
    """Tell an FCM and the house of its orders that are unallocated at the close. They stay in suspension."""
    calendar = SpecialDay.calendar()
    overdue = [
        contract
        for contract in orders.unallocated().filter(account__member=member_id)
        if orders.due_at(contract, calendar) <= now
    ]
    if overdue:
        member = overdue[0].account.member
        link = reverse("allocation")
        named = words.listed(map(str, overdue), "and", most=5)
        text = f"{member} has {words.count(len(overdue), 'bunched order')} overdue for allocation: {named}."
        audit.record("allocation.overdue", member, text, actor=None, members=[member_id], at=now)
        notices.tell_member(member_id, text, link=link, at=now, severity=notices.Severity.URGENT)
        notices.tell_staff(Role.OPERATIONS, text, link=link, at=now, severity=notices.Severity.URGENT)
