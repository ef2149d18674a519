import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.continuity import bodies, circulars, incidents
from clearing.continuity.models import Circular
from clearing.continuity.views.common import OPERATIONS, form
from portal import access
from portal.roles import STAFF, Role
from portal.web import steps
from portal.web.lists import WRAPS, ListPage, Moment, Table


class ByTitle(django_filters.FilterSet):
    title = django_filters.CharFilter(lookup_expr="icontains", label="Title")


class CircularTable(Table):
    id = tables.Column("Number")
    at = Moment("Published")
    title = tables.Column(linkify=True, attrs=WRAPS)


class CircularList(ListPage):
    title = "Clearing notices"
    empty = "The house has published none."
    table_class = CircularTable
    filterset_class = ByTitle
    export = ("id", "at", "title", "text")

    def rows(self) -> QuerySet[Circular]:
        return Circular.objects.order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        extend = [("Extend a deadline", reverse("extension-new"))] * (self.user.role == Role.OPERATIONS)
        return [("Publish a notice or a banner", reverse("circular-new")), *extend] * self.user.is_house_staff


def circular_page(request: HttpRequest, pk: int) -> HttpResponse:
    return render(
        request, "clearing/circular.html", {"record": access.find(Circular.objects.all(), request.user, pk=pk)}
    )


urlpatterns = [
    path("clearing-notices/", CircularList.as_view(), name="circulars"),
    path(
        "clearing-notices/new/",
        form(
            bodies.CircularBody,
            circulars.publish,
            STAFF,
            "Publish a clearing notice",
            "Every user is told, by e-mail too.",
        ),
        name="circular-new",
    ),
    path(
        "clearing-notices/extend/",
        form(
            bodies.ExtensionBody, incidents.extend, OPERATIONS, "Extend a deadline", "For today, and for every member."
        ),
        name="extension-new",
    ),
    path("clearing-notices/<int:pk>/", circular_page, name="circular"),
    path("clearing-notices/<int:pk>/<slug:verb>/", steps.view({"resolve": circulars.take_down}, "circular")),
]
