from functools import cached_property, partial
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.urls import path

from clearing.defaults import bodies, distribution, records
from clearing.defaults.filters import HaircutFilter
from clearing.defaults.models import Haircut, Period
from clearing.defaults.views import cases
from portal import access, audit
from portal.roles import Role
from portal.web import steps
from portal.web.bodies import form_of
from portal.web.lists import Day, ListPage, Money, Number, Table


class HaircutTable(Table):
    date = Day("Day", "day__date")
    account = tables.Column(order_by="account__code")
    payment = Money("Before haircut")
    adjustment = Money()
    paid = Money(orderable=False)
    rate = Number("In sterling, at")
    result_gbp = Money("Result so far", currency="sterling")
    kept_gbp = Money("Haircut so far", currency="sterling")


class Statement(ListPage):
    title = "Loss distribution statement"
    empty = "The first payments come with the morning after the default."
    template_name = "clearing/distribution.html"
    table_class = HaircutTable
    filterset_class = HaircutFilter
    export = ("date", "account", "currency", "payment", "adjustment", "paid", "rate", "result_gbp", "kept_gbp")

    @cached_property
    def period(self) -> Period:
        return access.find(Period.objects.all(), self.user, pk=self.kwargs["pk"])

    def rows(self) -> QuerySet[Haircut]:
        own = Haircut.objects.filter(day__period=self.period).select_related("account", "day")
        return own.order_by("-day", "account__code", "currency")

    def export_row(self, row: Haircut) -> dict[str, Any]:
        return {**super().export_row(row), "date": row.day.date}

    def extra_context(self) -> dict[str, Any]:
        return {
            "record": self.period,
            "days": self.period.days.order_by("-date").defer("payments"),
            "caps": access.visible(self.period.caps.select_related("member").order_by("member__code"), self.user),
            "history": audit.history(self.period, self.user),
        }


PROPOSE = steps.form_view(
    form_of(bodies.CapBody),
    distribution.propose_cap,
    [Role.RISK],
    title="Propose a higher cap",
    about="It holds once the member's authoriser has agreed.",
    button="Propose it",
)
ANSWERS = {
    "accept": partial(distribution.answer_cap, accept=True),
    "reject": partial(distribution.answer_cap, accept=False),
}
urlpatterns = [
    path("distribution/<int:pk>/", Statement.as_view(), name="loss-distribution"),
    path("distribution/<int:pk>/case/", cases.download(Period, records.of_period)),
    path("caps/<int:pk>/propose/", PROPOSE),
    path("caps/<int:pk>/<slug:verb>/", steps.view(ANSWERS)),
]
