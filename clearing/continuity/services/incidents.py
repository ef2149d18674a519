"""An incident that stops a member from working: it is reported, answered and resolved."""

from datetime import datetime, timedelta
from typing import Any

from django.db import transaction

from clearing.continuity.models import Incident
from clearing.continuity.selectors import members, steps
from portal import access, audit, notices, reasons
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import Role

YEAR = timedelta(days=366)


@transaction.atomic
def report(*, member: str = "", actor: User, now: datetime, **details: Any) -> Incident:
    """Record an incident, and tell the member and the staff. Operations enters one that came by telephone."""
    access.require(actor, steps.REPORTING_ROLES, "report an incident")
    incident = Incident(member=members.acted_for(member, actor), reported_at=now, **details)
    if not now - YEAR < incident.expected_at < now + YEAR:
        raise Refused("bad_time", "Give a time within a year of now.", field="expected_at")
    _save_and_tell(incident, "reported", f"Reported: {incident.nature}", actor, now)
    return incident


@transaction.atomic
def answer(incident_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Send the member a reply to an incident that is not yet resolved."""
    incident = _lock_for_step(incident_id, actor, "reply", "answer an incident")
    incident.answered_at = now
    _save_and_tell(incident, "answered", reasons.checked(reason, "the member"), actor, now)


@transaction.atomic
def resolve(incident_id: int, *, actor: User, now: datetime) -> None:
    """Record that an incident is over."""
    incident = _lock_for_step(incident_id, actor, "resolve", "resolve an incident")
    incident.resolved_at = now
    _save_and_tell(incident, "resolved", "Resolved.", actor, now)


def _lock_for_step(incident_id: int, actor: User, verb: str, action: str) -> Incident:
    """Lock an incident, and check that the actor may take this step from its status."""
    incident = access.lock(Incident.objects.all(), actor, pk=incident_id)
    step = steps.INCIDENT_STEPS[verb]
    access.require(actor, step.roles, action)
    if incident.status not in step.statuses:
        raise Conflict("wrong_status", f"{incident} is resolved already.")
    return incident


def _save_and_tell(incident: Incident, action: str, text: str, actor: User, now: datetime) -> None:
    incident.save()
    news = f"{incident}, at {incident.member}. {text}"
    severity = notices.Severity.ACTION if action == "reported" else notices.Severity.NEWS
    link = incident.get_absolute_url()
    audit.record(f"incident.{action}", incident, news, actor=actor, members=[incident.member_id], at=now)
    notices.tell_member(incident.member_id, news, link=link, at=now, but=actor, by_email=True)
    for role in (Role.OPERATIONS, Role.RISK, Role.TREASURY):
        notices.tell_staff(role, news, link=link, at=now, but=actor, by_email=True, severity=severity)
