from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from clearing.defaults import bodies, registers
from clearing.defaults.managing import MANAGERS
from clearing.defaults.models import Agent, Appointment, Seat
from portal import access
from portal.web import steps
from portal.web.actions import actor
from portal.web.bodies import form_of


def page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    context = {
        "agents": access.visible(Agent.objects.order_by("-revoked_on", "name"), user),
        "appointments": access.visible(
            Appointment.objects.select_related("agent", "member").order_by("-ended_on", "pk"), user
        ),
        "seats": access.visible(
            Seat.objects.select_related("user__member").order_by("-ended_on", "service", "pk"), user
        ),
        "may_act": user.role in MANAGERS,
    }
    return render(request, "clearing/registers.html", context)


def _form(body: Any, service: Any, title: str, about: str) -> Any:
    return steps.form_view(
        form_of(body), service, MANAGERS, title=title, about=about, button="Record it", then="registers"
    )


urlpatterns = [
    path("registers/", page, name="registers"),
    path(
        "registers/agents/new/",
        _form(
            bodies.AgentBody,
            registers.approve,
            "Approve an agent",
            "Members can then outsource their part in a default to it.",
        ),
    ),
    path(
        "registers/appointments/new/",
        _form(
            bodies.AppointmentBody,
            registers.appoint,
            "Record an appointment",
            "An agent acts for at most three members.",
        ),
    ),
    path(
        "registers/seats/new/",
        _form(
            bodies.SeatBody,
            registers.invite,
            "Invite a representative",
            "It serves once it has signed the undertaking.",
        ),
    ),
    path("registers/agents/<int:pk>/<slug:verb>/", steps.view({"revoke": registers.revoke})),
    path("registers/appointments/<int:pk>/<slug:verb>/", steps.view({"end": registers.end_appointment})),
    path("registers/seats/<int:pk>/<slug:verb>/", steps.view({"sign": registers.sign, "end": registers.end_seat})),
]
