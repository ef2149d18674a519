"""Porting's lines on Today."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from clearing.porting import rules
from clearing.porting.models import Transfer
from clearing.porting.selectors import assets as client_assets
from clearing.porting.selectors.steps import open_steps_at
from clearing.porting.selectors.transfers import TransferForReader
from portal import access, calendars
from portal.models import SpecialDay, User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield the next step of each transfer that waits for this user."""
    under_way = Transfer.objects.under_way().whole().prefetch_related("responses")
    visible = list(access.visible(under_way, user).order_by("pk"))
    if not visible:
        return
    calendar = SpecialDay.calendar()
    for transfer in visible:
        verbs = open_steps_at(transfer, user, calendar, now)
        times = transfer.deadlines(calendar)
        link = transfer.get_absolute_url()
        name = str(transfer).lower()
        seen = TransferForReader(transfer, user)
        text = seen.summary
        if "effect" in verbs and transfer.signed_at:
            due = transfer.signed_at + timedelta(hours=24)
            yield Need("Carry out", text, link, due, title=f"Carry out {name}", is_urgent=transfer.is_from_defaulter)
        elif "verify" in verbs:
            yield Need("Check", text, link, times.announce_at, title=f"Check the papers of {name}")
        elif "sign" in verbs:
            next_cut_off = calendars.at(calendar.day_for(now, rules.FORM_BY), rules.FORM_BY)
            yield Need("Sign", text, link, next_cut_off, title=f"Sign the form of {name}")
        elif "consent" in verbs:
            yield Need("Consent", text, link, times.consent_by, title=f"Consent to {name}")
        elif "respond" in verbs and seen.response is None:
            is_to_list = client_assets.are_scheduled(transfer)
            title = f"List the client's assets for {name}" if is_to_list else f"Respond to {name}, if you object"
            yield Need("Respond", text, link, times.respond_by, title=title)
        elif "sign-response" in verbs:
            yield Need("Sign", text, link, times.respond_by, title=f"Sign your response to {name}")
