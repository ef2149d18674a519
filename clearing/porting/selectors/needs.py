"""Porting's lines on Today."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from clearing.porting import rules
from clearing.porting.models import Transfer
from clearing.porting.selectors import assets as client_assets
from clearing.porting.selectors.steps import open_steps
from clearing.porting.selectors.transfers import TransferForReader
from portal import access, calendars
from portal.models import SpecialDay, User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield the next step of each transfer that waits for this user."""
    calendar = SpecialDay.calendar()
    under_way = Transfer.objects.under_way().whole().prefetch_related("responses")
    for transfer in access.visible(under_way, user).order_by("pk"):
        verbs = open_steps(transfer, user)
        times = transfer.deadlines(calendar)
        link = transfer.get_absolute_url()
        name = f"{transfer.get_kind_display().lower()} transfer for {transfer.client}"
        if "effect" in verbs and transfer.signed_at:
            yield Need("Carry out", f"The {name}", link, transfer.signed_at + timedelta(hours=24))
        elif "verify" in verbs:
            yield Need("Check", f"The papers of the {name}", link, times.announce_at)
        elif "sign" in verbs:
            next_cut_off = calendars.at(calendar.day_for(now, rules.FORM_BY), rules.FORM_BY)
            yield Need("Sign", f"The form of the {name}", link, next_cut_off)
        elif "consent" in verbs:
            yield Need("Consent", f"To the {name}", link, times.consent_by)
        elif "respond" in verbs and TransferForReader(transfer, user).response is None:
            what = (
                "With the client's assets, to the" if client_assets.are_scheduled(transfer) else "If you object to the"
            )
            yield Need("Respond", f"{what} {name}", link, times.respond_by)
        elif "sign-response" in verbs:
            yield Need("Sign", f"Your response to the {name}", link, times.respond_by)
