from functools import cached_property, partial
from typing import Any

from django.db.models import F, QuerySet

from clearing.defaults.forms import HaircutFilter
from clearing.defaults.models import Cap, Haircut, Period
from clearing.defaults.models.distribution import STERLING
from clearing.defaults.selectors import booked_cases
from clearing.defaults.selectors.steps import CAP_STEPS, open_cap_steps
from clearing.defaults.serializers import requests
from clearing.defaults.services import distribution
from clearing.defaults.tables import HaircutTable
from clearing.defaults.views import booked_cases as case_views
from clearing.defaults.views import step_forms
from portal import access, audit, money, workflows
from portal.web import steps
from portal.web.lists import ListPage


class StatementPage(ListPage):
    title = "Loss distribution statement"
    empty = "The first payments come with the morning after the default."
    template_name = "defaults/distribution.html"
    table_class = HaircutTable
    totals = ("payment", "adjustment", "paid")
    total_expressions = {"paid": F("payment") + F("adjustment")}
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
        caps = access.visible(self.period.caps.select_related("member").order_by("member__code"), self.user)
        days = list(self.period.days.order_by("-date").defer("payments"))
        return {
            "record": self.period,
            "days": days,
            "latest": days[0] if days else None,
            "caps": [self._cap_row(cap) for cap in caps],
            "history": audit.history(self.period, self.user),
        }

    def _cap_row(self, cap: Cap) -> dict[str, Any]:
        verbs = open_cap_steps(cap, self.user)
        answers = [verb for verb in verbs if verb in ANSWERS]
        return {
            "cap": cap,
            "may_propose": "propose" in verbs,
            "answers": workflows.actions(CAP_STEPS, answers, "loss-cap-step", cap.pk),
        }


cap_form = step_forms.view(
    Cap,
    requests.CapBody,
    distribution.propose_cap,
    CAP_STEPS["propose"].roles,
    title="Propose a higher cap",
    about=lambda cap: (
        f"The loss distribution cap of {cap.member} is {money.show(cap.limit, STERLING)}. "
        "A higher one holds once the member's authoriser has agreed."
    ),
    button="Propose it",
)
ANSWERS = {
    "accept": partial(distribution.answer_cap, accept=True),
    "reject": partial(distribution.answer_cap, accept=False),
}


cap_step = steps.view(ANSWERS)
period_case = case_views.download_view(Period, booked_cases.for_period)
