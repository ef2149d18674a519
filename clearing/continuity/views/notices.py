from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.continuity.forms import ByTitle
from clearing.continuity.models import Circular
from clearing.continuity.selectors import steps
from clearing.continuity.serializers import CircularBody, ExtensionBody
from clearing.continuity.services import circulars, extensions
from clearing.continuity.tables import CircularTable
from clearing.continuity.views import common
from portal import access
from portal.web import steps as web_steps
from portal.web.actions import actor
from portal.web.lists import ListPage


class CircularList(ListPage):
    title = "Clearing notices"
    empty = "The house has published none."
    table_class = CircularTable
    filterset_class = ByTitle
    export = ("id", "at", "title", "text")

    def rows(self) -> QuerySet[Circular]:
        return Circular.objects.order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        buttons = []
        if self.user.role in steps.PUBLISHING_ROLES:
            buttons.append(("Publish a notice or a banner", reverse("circular-new")))
        if self.user.role in steps.OPERATIONS:
            buttons.append(("Extend a deadline", reverse("extension-new")))
        return buttons


def circular_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    circular = access.find(Circular.objects.all(), user, pk=pk)
    context = {"record": circular, "actions": steps.circular_actions(circular, user)}
    return render(request, "continuity/circular.html", context)


take_step = web_steps.view({"resolve": circulars.take_down}, "circular")
publish = common.form_page(
    CircularBody,
    circulars.publish,
    steps.PUBLISHING_ROLES,
    "Publish a clearing notice",
    "Every user is told, by e-mail too.",
)
extend = common.form_page(
    ExtensionBody, extensions.extend, steps.OPERATIONS, "Extend a deadline", "For today, and for every member."
)
