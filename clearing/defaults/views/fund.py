from collections.abc import Sequence
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.defaults import bodies, fund, records
from clearing.defaults.filters import ByService
from clearing.defaults.models import Sizing, StressDay
from clearing.defaults.views import cases
from portal import access
from portal.models import Account
from portal.roles import STAFF, Role
from portal.web import steps
from portal.web.bodies import form_of
from portal.web.lists import Day, ListPage, Money, StatusColumn, Table

CURRENCY = "account__service__base_currency"


class ContributionTable(Table):
    account = tables.Column("Account", order_by="code")
    size = Money("The fund", "share__sizing__size", currency=CURRENCY, orderable=False)
    mean_risk = Money("Mean uncovered risk", "share__mean_risk", currency=CURRENCY, orderable=False)
    contribution = Money("Contribution", "share__contribution", currency=CURRENCY, orderable=False)
    paid = Money(currency=CURRENCY, orderable=False)
    due = Money("Called", currency=CURRENCY, orderable=False)


class Fund(ListPage):
    title = "Default fund"
    about = (
        "Each month, a service's fund is sized to cover its two largest members under stress. "
        "Each member's share follows its mean uncovered risk, is at least the minimum, and is paid in cash under Calls."
    )
    empty = "No member has a house account."
    template_name = "clearing/fund.html"
    table_class = ContributionTable
    filterset_class = ByService
    export = ("account", "fund", "mean_risk", "contribution", "paid", "due")

    def rows(self) -> QuerySet[Account]:
        return (
            Account.objects.filter(kind=Account.Kind.HOUSE, member__is_house=False)
            .select_related("service")
            .order_by("service", "code")
        )

    def shown(self, rows: Sequence[Account]) -> Sequence[fund.Standing]:
        return fund.standings(list(rows))

    def export_rows(self, rows: Any) -> Any:
        for each in fund.standings(list(rows)):
            asked = vars(each.share) | {"fund": each.share.sizing.size} if each.share else {}
            yield asked | {"account": each.account.code, "paid": each.paid, "due": each.due}

    def buttons(self) -> list[tuple[str, str]]:
        own = [("Size a fund now", reverse("sizing-new")), ("Call an additional contribution", reverse("levy-new"))]
        return own * (self.user.role == Role.RISK) + [("Daily tests", reverse("fund-tests"))] * self.user.is_house_staff

    def extra_context(self) -> dict[str, Any]:
        tests = access.visible(StressDay.objects.select_related("service"), self.user)
        sizings = access.visible(Sizing.objects.select_related("service").defer("case"), self.user)
        return {
            "tests": tests.order_by("service_id", "-day").distinct("service_id"),
            "sizings": sizings.order_by("-pk")[:6],
        }


class TestTable(Table):
    day = Day()
    service = tables.Column()
    status = StatusColumn(orderable=False)
    cover_two = Money("Two largest")
    members = tables.Column("Who")
    scenario = tables.Column()
    held = Money("Contributions paid")


class Tests(ListPage):
    title = "Daily tests of the default fund"
    about = "The most that two members leave uncovered in one stress scenario, against what has been paid in."
    empty = "The first comes with a margin run."
    roles = STAFF
    table_class = TestTable
    filterset_class = ByService
    export = ("day", "service", "currency", "cover_two", "members", "scenario", "held", "shortfall")

    def rows(self) -> QuerySet[StressDay]:
        return StressDay.objects.select_related("service").defer("scenarios").order_by("-day", "service")


def sizing_page(request: HttpRequest, pk: int) -> HttpResponse:
    sizing = access.find(Sizing.objects.all(), request.user, pk=pk)
    shares = sizing.shares.select_related("account").order_by("account__code")
    return render(
        request, "clearing/sizing.html", {"record": sizing, "sized": fund.worked_out(sizing).sized(), "shares": shares}
    )


SIZE = steps.form_view(
    form_of(bodies.ServiceBody),
    fund.size,
    [Role.RISK],
    title="Size a default fund",
    about="Each member is called for what its contribution lacks, or repaid what it has beyond.",
    button="Size it",
)
LEVY = steps.form_view(
    form_of(bodies.LevyBody),
    fund.levy,
    [Role.RISK],
    title="Call an additional contribution",
    about="Called by 14:00, it is due by 09:00 on the next Business Day. During a default, it is a further call.",
    button="Call it",
    then="fund",
)
urlpatterns = [
    path("fund/", Fund.as_view(), name="fund"),
    path("fund/tests/", Tests.as_view(), name="fund-tests"),
    path("fund/levy/", LEVY, name="levy-new"),
    path("fund/sizings/new/", SIZE, name="sizing-new"),
    path("fund/sizings/<int:pk>/", sizing_page, name="sizing"),
    path("fund/sizings/<int:pk>/case/", cases.download(Sizing, records.of_sizing)),
]
