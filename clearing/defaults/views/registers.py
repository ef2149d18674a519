from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from clearing.defaults.models import Agent, Appointment, Seat
from clearing.defaults.selectors import registers as register_selectors
from clearing.defaults.selectors.steps import (
    AGENT_STEPS,
    APPOINTMENT_STEPS,
    MANAGERS,
    SEAT_STEPS,
    open_agent_steps,
    open_appointment_steps,
    open_seat_steps,
)
from clearing.defaults.serializers import requests
from clearing.defaults.services import registers
from portal import access
from portal.web import steps
from portal.web.actions import actor
from portal.web.serializer_forms import form_of
from portal.workflows import actions


def registers_page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    agents = list(access.visible(Agent.objects.order_by("-revoked_on", "name"), user))
    every_appointment = Appointment.objects.select_related("agent", "member").order_by("-ended_on", "pk")
    appointments = list(access.visible(every_appointment, user))
    every_seat = Seat.objects.select_related("user__member").order_by("-ended_on", "service", "pk")
    seats = list(access.visible(every_seat, user))
    may_add = user.role in MANAGERS
    context = {
        "agents": [
            (each, actions(AGENT_STEPS, open_agent_steps(each, user), "agent-step", each.pk)) for each in agents
        ],
        "appointments": [
            (each, actions(APPOINTMENT_STEPS, open_appointment_steps(each, user), "appointment-step", each.pk))
            for each in appointments
        ],
        "seats": [(each, actions(SEAT_STEPS, open_seat_steps(each, user), "seat-step", each.pk)) for each in seats],
        "to_sign": [each for each in seats if "sign" in open_seat_steps(each, user)],
        "may_add": may_add,
        "may_appoint": may_add and any(each.revoked_on is None for each in agents),
        "history": register_selectors.history([*agents, *appointments, *seats], user),
    }
    return render(request, "defaults/registers.html", context)


def _form(body: Any, service: Any, title: str, about: str) -> Any:
    return steps.form_view(
        form_of(body), service, MANAGERS, title=title, about=about, button="Record it", then="registers"
    )


agent_form = _form(
    requests.AgentBody,
    registers.approve_agent,
    "Approve an agent",
    "Members can then outsource their part in a default to it.",
)
appointment_form = _form(
    requests.AppointmentBody, registers.appoint, "Record an appointment", "An agent acts for at most three members."
)
seat_form = _form(
    requests.SeatBody,
    registers.invite,
    "Invite a representative",
    "A representative serves after signing the undertaking.",
)
agent_step = steps.view({"revoke": registers.revoke_agent})
appointment_step = steps.view({"end": registers.end_appointment})
seat_step = steps.view({"sign": registers.sign, "end": registers.end_seat})
