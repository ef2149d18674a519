"""Clearing notices, and the status banner."""

from datetime import datetime

from django.db import transaction

from clearing.continuity.models import Circular
from clearing.continuity.selectors import steps
from portal import access, audit, notices
from portal.errors import Conflict
from portal.models import Member, User


@transaction.atomic
def publish(*, title: str, text: str, is_banner: bool = False, actor: User, now: datetime) -> Circular:
    """Publish a clearing notice, and tell every user. A banner also stands above every page until it is taken down."""
    access.require(actor, steps.PUBLISHING_ROLES, "publish a clearing notice")
    made = Circular.objects.create(title=title, text=text, is_banner=is_banner, at=now)
    _tell(made, "published", f"{made}\n\n{text}", actor, now)
    return made


@transaction.atomic
def take_down(circular_id: int, *, actor: User, now: datetime) -> None:
    """Take a notice's banner down, and tell every user that the matter is resolved."""
    circular = access.lock(Circular.objects.all(), actor, pk=circular_id)
    step = steps.CIRCULAR_STEPS["resolve"]
    access.require(actor, step.roles, "take down a banner")
    if circular.status not in step.statuses:
        raise Conflict("wrong_status", f"{circular} is no banner now.")
    circular.is_banner = False
    circular.save()
    _tell(circular, "resolved", f"Resolved: {circular}", actor, now)


def _tell(circular: Circular, action: str, text: str, actor: User, now: datetime) -> None:
    members = Member.objects.filter(is_house=False).values_list("pk", flat=True)
    audit.record(f"circular.{action}", circular, text.partition("\n")[0], actor=actor, members=members, at=now)
    severity = notices.Severity.URGENT if circular.is_banner else notices.Severity.NEWS
    link = circular.get_absolute_url()
    # CDS Procedures 7 has the house announce a force majeure event by e-mail.
    notices.tell_users(User.objects.all(), text, link=link, at=now, but=actor, always_by_email=True, severity=severity)
