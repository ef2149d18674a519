from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.defaults.forms import ByService
from clearing.defaults.models import Sizing, StressDay
from clearing.defaults.selectors import booked_cases
from clearing.defaults.selectors import fund as fund_selectors
from clearing.defaults.selectors.steps import FUND_MANAGERS
from clearing.defaults.serializers import requests
from clearing.defaults.services import fund
from clearing.defaults.tables import ContributionTable, StressTestTable
from clearing.defaults.views import booked_cases as case_views
from clearing.defaults.views import charts
from portal import access, audit
from portal.models import Account
from portal.roles import STAFF
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import ListPage
from portal.web.paging import Page
from portal.web.serializer_forms import form_of
from portal.web.totals import Summed, Sums

DAYS_IN_CHART = 60


class FundPage(ListPage):
    title = "Default fund"
    empty = "There is no house account yet. Each member contributes from its house account in each service."
    template_name = "defaults/fund.html"
    table_class = ContributionTable
    totals = ("contribution", "paid", "due")
    filterset_class = ByService
    export = ("account", "fund", "mean_risk", "contribution", "paid", "due")

    def rows(self) -> QuerySet[Account]:
        return (
            Account.objects.filter(kind=Account.Kind.HOUSE, member__is_house=False)
            .select_related("service")
            .order_by("service", "code")
        )

    def shown(self, rows: Sequence[Account]) -> Sequence[fund_selectors.Contribution]:
        return fund_selectors.contributions(list(rows))

    def sums(self, rows: QuerySet[Any], columns: list[Summed], pager: Page) -> Sums | None:
        # A member has one row in each currency, which a total would only repeat.
        return super().sums(rows, columns, pager) if self.user.is_house_staff else {}

    def export_rows(self, rows: Any) -> Any:
        for each in fund_selectors.contributions(list(rows)):
            asked = vars(each.share) | {"fund": each.share.sizing.size} if each.share else {}
            yield asked | {"account": each.account.code, "paid": each.paid, "due": each.due}

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in FUND_MANAGERS:
            return []
        buttons = [("Size a fund now", reverse("sizing-new"))]
        if Sizing.objects.exists():
            buttons.append(("Call an additional contribution", reverse("levy-new")))
        return buttons

    def extra_context(self) -> dict[str, Any]:
        if self.user.member_id:
            own = fund_selectors.contributions(list(self.visible()))
            return {"own": own, "called": [each for each in own if each.due]}
        tests = list(access.visible(fund_selectors.latest_tests(), self.user))
        sizings = access.visible(Sizing.objects.select_related("service").defer("case"), self.user)
        return {
            "tests": tests,
            "short": [each for each in tests if each.shortfall],
            "sizings": sizings.order_by("-pk")[:6],
        }


class StressTestList(ListPage):
    title = "Daily tests of the default fund"
    about = "The most that two members leave uncovered in one stress scenario, against what has been paid in."
    empty = "The fund has not been tested yet. The first test comes with a margin run."
    template_name = "defaults/fund_tests.html"
    roles = STAFF
    table_class = StressTestTable
    filterset_class = ByService
    export = ("day", "service", "currency", "cover_two", "members", "scenario", "held", "shortfall")

    def rows(self) -> QuerySet[StressDay]:
        return StressDay.objects.select_related("service").defer("scenarios").order_by("-day", "service")

    def extra_context(self) -> dict[str, Any]:
        drawn = []
        for latest in fund_selectors.latest_tests():
            recent = list(self.visible().filter(service=latest.service_id)[:DAYS_IN_CHART])
            if chart := charts.tests_chart(recent[::-1]):
                drawn.append((latest, chart))
        return {"charts": drawn}


def sizing_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    sizing = access.find(Sizing.objects.all(), user, pk=pk)
    shares = list(sizing.shares.select_related("account__member").order_by("account__code"))
    context = {
        "record": sizing,
        "sized": fund_selectors.case_for_sizing(sizing).sized(),
        "floor": Decimal(sizing.case["floor"]),
        "shares": shares,
        "chart": charts.shares_chart(shares),
        "history": audit.history(sizing, user),
    }
    return render(request, "defaults/sizing.html", context)


sizing_form = steps.form_view(
    form_of(requests.ServiceBody),
    fund.size,
    FUND_MANAGERS,
    title="Size a default fund",
    about="Each member is called for what its contribution lacks, or repaid what it has beyond.",
    button="Size it",
)
levy_form = steps.form_view(
    form_of(requests.LevyBody),
    fund.levy,
    FUND_MANAGERS,
    title="Call an additional contribution",
    about="Called by 14:00 Paris time, it is due by 09:00 on the next Business Day. In a default it is a further call.",
    button="Call it",
    then="fund",
)


sizing_case = case_views.download_view(Sizing, booked_cases.for_sizing)
