from collections.abc import Iterator
from datetime import datetime, timedelta

from clearing.porting import assets, progress, rules
from clearing.porting.models import Transfer
from clearing.porting.sight import Sight
from portal import access, calendars
from portal.models import SpecialDay, User
from portal.needs import Need
from portal.roles import Role

Status = Transfer.Status


def of(user: User, now: datetime) -> Iterator[Need]:
    calendar = SpecialDay.calendar()
    signs = user.role == Role.AUTHORISER
    for each in access.visible(Transfer.objects.under_way().whole().prefetch_related("responses"), user).order_by("pk"):
        seen = Sight(each, user)
        times = each.deadlines(calendar)
        link = each.get_absolute_url()
        name = f"{each.get_kind_display().lower()} transfer for {each.client}"
        if not user.member_id:
            if each.is_to_carry_out and each.signed_at:
                yield Need("Carry out", f"The {name}", link, each.signed_at + timedelta(hours=24))
            elif each.is_to_verify:
                yield Need("Check", f"The papers of the {name}", link, times.announce_at)
        elif each.status == Status.UNSIGNED:
            if signs and each.entered_by_id != user.pk:
                yield Need(
                    "Sign",
                    f"The form of the {name}",
                    link,
                    calendars.at(calendar.day_for(now, rules.FORM_BY), rules.FORM_BY),
                )
        elif seen.receives:
            if signs and progress.takes_consent(each):
                yield Need("Consent", f"To the {name}", link, times.consent_by)
        elif each.status in (Status.NOTIFIED, Status.ANNOUNCED) and not each.is_from_defaulter:
            if (response := seen.response) is None:
                what = "With the client's assets, to the" if assets.are_scheduled(each) else "If you object to the"
                yield Need("Respond", f"{what} {name}", link, times.respond_by)
            elif signs and not response.signed_at and response.entered_by_id != user.pk:
                yield Need("Sign", f"Your response to the {name}", link, times.respond_by)
