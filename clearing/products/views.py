from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.products.forms import ReferenceFilter
from clearing.products.models import Constituent, Reference
from clearing.products.tables import ReferenceTable
from portal import access, audit, calendars, clock
from portal.roles import Role
from portal.web.actions import actor
from portal.web.lists import ListPage


class ReferenceList(ListPage):
    title = "CDS products"
    empty = "No index or name is listed, so no CDS can be cleared. An admin adds them."
    template_name = "products/references.html"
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

    def extra_context(self) -> dict[str, Any]:
        listed = list(self.rows())
        eligible = [each for each in listed if not each.listed.why_closed(self.today)]
        indices = sum(1 for each in eligible if vars(each)["size"])
        return {"indices": indices, "names": len(eligible) - indices, "closed": len(listed) - len(eligible)}

    def buttons(self) -> list[tuple[str, str]]:
        return [("Add a product", reverse("admin:products_reference_add"))] if self.user.role == Role.ADMIN else []


def reference_page(request: HttpRequest, pk: int) -> HttpResponse:
    reference = access.find(Reference.objects.all(), request.user, pk=pk)
    user = actor(request)
    context = {
        "record": reference,
        "why_closed": reference.listed.why_closed(calendars.local_date(clock.now())),
        "constituents": reference.constituents.select_related("entity").order_by("entity__name"),
        "indices": Constituent.objects.filter(entity=reference, index__is_replaced=False).select_related("index"),
        "history": audit.history(reference, user),
        "may_change": user.role == Role.ADMIN,
        "may_see_prices": user.role != Role.SOURCE,
    }
    return render(request, "products/reference.html", context)
