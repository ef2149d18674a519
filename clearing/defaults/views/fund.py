from collections.abc import Sequence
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
from portal import access
from portal.models import Account
from portal.roles import STAFF
from portal.web import steps
from portal.web.lists import ListPage
from portal.web.serializer_forms import form_of


class FundPage(ListPage):
    title = "Default fund"
    about = (
        "Each month, a service's fund is sized to cover its two largest members under stress. "
        "Each member's share follows its mean uncovered risk, is at least the minimum, and is paid in cash under Calls."
    )
    empty = "No member has a house account."
    template_name = "defaults/fund.html"
    table_class = ContributionTable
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

    def export_rows(self, rows: Any) -> Any:
        for each in fund_selectors.contributions(list(rows)):
            asked = vars(each.share) | {"fund": each.share.sizing.size} if each.share else {}
            yield asked | {"account": each.account.code, "paid": each.paid, "due": each.due}

    def buttons(self) -> list[tuple[str, str]]:
        buttons = []
        if self.user.role in FUND_MANAGERS:
            buttons.append(("Size a fund now", reverse("sizing-new")))
            buttons.append(("Call an additional contribution", reverse("levy-new")))
        if self.user.is_house_staff:
            buttons.append(("Daily tests", reverse("fund-tests")))
        return buttons

    def extra_context(self) -> dict[str, Any]:
        tests = access.visible(StressDay.objects.select_related("service"), self.user)
        sizings = access.visible(Sizing.objects.select_related("service").defer("case"), self.user)
        return {
            "tests": tests.order_by("service_id", "-day").distinct("service_id"),
            "sizings": sizings.order_by("-pk")[:6],
        }


class StressTestList(ListPage):
    title = "Daily tests of the default fund"
    about = "The most that two members leave uncovered in one stress scenario, against what has been paid in."
    empty = "The first comes with a margin run."
    roles = STAFF
    table_class = StressTestTable
    filterset_class = ByService
    export = ("day", "service", "currency", "cover_two", "members", "scenario", "held", "shortfall")

    def rows(self) -> QuerySet[StressDay]:
        return StressDay.objects.select_related("service").defer("scenarios").order_by("-day", "service")


def sizing_page(request: HttpRequest, pk: int) -> HttpResponse:
    sizing = access.find(Sizing.objects.all(), request.user, pk=pk)
    shares = sizing.shares.select_related("account").order_by("account__code")
    return render(
        request,
        "defaults/sizing.html",
        {"record": sizing, "sized": fund_selectors.case_for_sizing(sizing).sized(), "shares": shares},
    )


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
    about="Called by 14:00, it is due by 09:00 on the next Business Day. During a default, it is a further call.",
    button="Call it",
    then="fund",
)


sizing_case = case_views.download_view(Sizing, booked_cases.for_sizing)
