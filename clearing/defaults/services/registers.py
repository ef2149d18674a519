"""Keeping the registers of outsourcing agents, and of the default management groups."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db import transaction

from clearing.defaults.models import Agent, Appointment, Seat
from clearing.defaults.selectors import members as member_selectors
from clearing.defaults.selectors.steps import AGENT_STEPS, APPOINTMENT_STEPS, MANAGERS, SEAT_STEPS, open_seat_steps
from portal import access, audit, calendars, locks, notices, words
from portal.errors import Conflict, Refused
from portal.models import Member, User
from portal.roles import MEMBERS, Role

MOST_MEMBERS = 3
UNDERTAKING = (
    "I will keep in confidence all that I learn through the default management group, from my own firm too. "
    "I will use it only to help the house manage a default, and never to trade. This binds me after I have left."
)


def _start(actor: User, roles: Sequence[Role], action: str) -> None:
    """Check the actor's role, and take the lock on the registers."""
    access.require(actor, roles, action)
    locks.hold_until_commit("default registers")


def _record(
    thing: Any,
    action: str,
    text: str,
    member_id: int | None,
    actor: User,
    now: datetime,
    severity: notices.Severity = notices.Severity.NEWS,
) -> None:
    """Save an entry of a register, audit the change, and tell the member that it concerns."""
    thing.save()
    audit.record(f"register.{action}", thing, text, actor=actor, members=[member_id], at=now)
    if member_id:
        notices.tell_member(member_id, text, link=thing.get_absolute_url(), at=now, but=actor, severity=severity)


@transaction.atomic
def approve_agent(*, name: str, actor: User, now: datetime) -> Agent:
    """Approve an outsourcing agent, which members can then appoint."""
    _start(actor, MANAGERS, "approve an agent")
    agent = Agent(name=" ".join(name.split()), approved_on=calendars.local_date(now))
    if Agent.objects.filter(name__iexact=agent.name, revoked_on=None).exists():
        raise Conflict("approved_already", f"{words.quoted(agent)} is approved already.", field="name")
    _record(agent, "agent_approved", f"Approved {agent} as an outsourcing agent.", None, actor, now)
    return agent


@transaction.atomic
def revoke_agent(agent_id: int, *, actor: User, now: datetime) -> None:
    """Revoke an agent's approval, and end its appointments."""
    _start(actor, AGENT_STEPS["revoke"].roles, "revoke an agent")
    agent = access.find(Agent.objects.filter(revoked_on=None), actor, pk=agent_id)
    agent.revoked_on = calendars.local_date(now)
    _record(agent, "agent_revoked", f"Revoked the approval of {agent} as an outsourcing agent.", None, actor, now)
    for each in agent.appointments.filter(ended_on=None):
        end_appointment(each.pk, actor=actor, now=now)


@transaction.atomic
def appoint(*, agent: str, member: str, exception: str = "", actor: User, now: datetime) -> Appointment:
    """Record that an agent acts for a member. It acts for more than three only with a stated exception."""
    _start(actor, MANAGERS, "record an appointment")
    acting = Agent.objects.filter(name__iexact=agent, revoked_on=None).first()
    if acting is None:
        raise Refused("unknown_agent", f"{words.quoted(agent)} is no approved agent.", field="agent")
    served = Member.objects.filter(code=member.upper(), is_active=True).first()
    if served is None:
        raise Refused("unknown_member", f"{words.quoted(member)} is no active member.", field="member")
    if earlier := Appointment.objects.filter(member=served, ended_on=None).first():
        raise Conflict("appointed_already", f"{served} has {earlier.agent} already. End that first.", field="member")
    if acting.appointments.filter(ended_on=None).count() >= MOST_MEMBERS and not exception.strip():
        message = (
            f"{acting} acts for {MOST_MEMBERS} members already. Choose another, or state the exceptional circumstances."
        )
        raise Conflict("agent_full", message, field="exception")
    made = Appointment(agent=acting, member=served, starts_on=calendars.local_date(now), exception=exception.strip())
    text = f"{acting} is the outsourcing agent of {served} in a default. The obligations stay the member's own."
    _record(made, "appointed", text, served.pk, actor, now)
    return made


@transaction.atomic
def end_appointment(appointment_id: int, *, actor: User, now: datetime) -> None:
    """End an agent's appointment, and tell the member."""
    _start(actor, APPOINTMENT_STEPS["end"].roles, "end an appointment")
    ending = access.find(Appointment.objects.filter(ended_on=None), actor, pk=appointment_id)
    ending.ended_on = calendars.local_date(now)
    text = f"{ending.agent} is no longer the outsourcing agent of {ending.member}, which must take back that work."
    _record(ending, "appointment_ended", text, ending.member_id, actor, now, notices.Severity.ACTION)


@transaction.atomic
def invite(*, service: str, user: str, actor: User, now: datetime) -> Seat:
    """Invite a surviving member's user to a service's default management group."""
    _start(actor, MANAGERS, "invite a representative")
    members = member_selectors.survivors(service).values("member")
    invited = User.objects.filter(username=user, is_active=True, role__in=MEMBERS, member__in=members).first()
    if invited is None:
        raise Refused("unknown_user", f"{words.quoted(user)} is no user of an active {service} member.", field="user")
    if Seat.objects.filter(service=service, user=invited, ended_on=None).exists():
        raise Conflict("seated_already", f"{invited} is on that group already.", field="user")
    seat = Seat(service_id=service, user=invited, invited_on=calendars.local_date(now), undertaking=UNDERTAKING)
    text = f"{invited} is invited to the {service} default management group, and must first sign its undertaking."
    _record(seat, "invited", text, invited.member_id, actor, now, notices.Severity.ACTION)
    return seat


@transaction.atomic
def sign(seat_id: int, *, actor: User, now: datetime) -> None:
    """Record that a seat's holder has signed the undertaking."""
    seat = access.lock(Seat.objects.all(), actor, pk=seat_id)
    if "sign" not in open_seat_steps(seat, actor):
        raise Conflict("not_yours", f"Only {seat.user} signs this undertaking, once, and while it has the seat.")
    seat.signed_at = now
    text = f"{seat.user} has signed the undertaking of the {seat.service_id} default management group."
    _record(seat, "signed", text, actor.member_id, actor, now)


@transaction.atomic
def end_seat(seat_id: int, *, actor: User, now: datetime) -> None:
    """End a seat on a default management group. The undertaking still binds."""
    _start(actor, SEAT_STEPS["end"].roles, "end a seat")
    seat = access.lock(Seat.objects.filter(ended_on=None), actor, pk=seat_id)
    seat.ended_on = calendars.local_date(now)
    text = f"{seat.user} has left the {seat.service_id} default management group. The undertaking still binds."
    _record(seat, "seat_ended", text, seat.user.member_id, actor, now)
