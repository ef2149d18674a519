from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from clearing.defaults.models import Agent, Appointment, Seat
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
    agents = Agent.objects.order_by("-revoked_on", "name")
    appointments = Appointment.objects.select_related("agent", "member").order_by("-ended_on", "pk")
    seats = Seat.objects.select_related("user__member").order_by("-ended_on", "service", "pk")
    context = {
        "agents": [
            (each, actions(AGENT_STEPS, open_agent_steps(each, user), "agent-step", each.pk))
            for each in access.visible(agents, user)
        ],
        "appointments": [
            (each, actions(APPOINTMENT_STEPS, open_appointment_steps(each, user), "appointment-step", each.pk))
            for each in access.visible(appointments, user)
        ],
        "seats": [
            (each, actions(SEAT_STEPS, open_seat_steps(each, user), "seat-step", each.pk))
            for each in access.visible(seats, user)
        ],
        "may_add": user.role in MANAGERS,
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
    requests.SeatBody, registers.invite, "Invite a representative", "It serves once it has signed the undertaking."
)
agent_step = steps.view({"revoke": registers.revoke_agent})
appointment_step = steps.view({"end": registers.end_appointment})
seat_step = steps.view({"sign": registers.sign, "end": registers.end_seat})
