from datetime import date
from functools import cached_property

import django_tables2 as tables
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.products.filters import ReferenceFilter
from clearing.products.models import Constituent, Reference
from portal import access, audit, calendars, clock
from portal.roles import Role
from portal.web import tags
from portal.web.actions import actor
from portal.web.lists import Day, ListPage, Table


class ReferenceTable(Table):
    name = tables.Column(linkify=True)
    status = tables.Column(empty_values=(), orderable=False)
    size = tables.Column("Type")
    coupons = tables.Column("Coupons, bp", order_by="coupons_bp", default="Any")
    obligation = tables.Column("Reference obligation")
    eligible_from = Day()
    eligible_until = Day()

    def render_status(self, record: Reference) -> str:
        return tags.badge("ineligible" if record.listed.why_closed(self.view.today) else "eligible")

    def render_size(self, value: int) -> str:
        return f"Index of {value}" if value else "Single name"


class ReferenceList(ListPage):
    title = "CDS products"
    about = "The indices and names that the house lists, with their eligible coupons and dates."
    empty = "None is listed. An admin adds them, under References."
    table_class = ReferenceTable
    filterset_class = ReferenceFilter
    export = (
        *("name", "family", "series", "version", "factor_pct", "coupons", "obligation"),
        *("eligible_from", "eligible_until", "closed_because"),
    )

    @cached_property
    def today(self) -> date:
        return calendars.local_date(clock.now())

    def rows(self) -> QuerySet[Reference]:
        return Reference.objects.annotate(size=Count("constituents")).order_by("-size", "name")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Add one", reverse("admin:products_reference_add"))] * (self.user.role == Role.ADMIN)


def reference_page(request: HttpRequest, pk: int) -> HttpResponse:
    reference = access.find(Reference.objects.all(), request.user, pk=pk)
    context = {
        "record": reference,
        "why_closed": reference.listed.why_closed(calendars.local_date(clock.now())),
        "constituents": reference.constituents.select_related("entity").order_by("entity__name"),
        "indices": Constituent.objects.filter(entity=reference, index__is_replaced=False).select_related("index"),
        "history": audit.history(reference, actor(request)),
    }
    return render(request, "clearing/reference.html", context)


urlpatterns = [
    path("", ReferenceList.as_view(), name="references"),
    path("<int:pk>/", reference_page, name="reference"),
]
