from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from collateral.models import Correction
from collateral.selectors import correction_steps, progress
from collateral.serializers.corrections import CorrectionBody
from collateral.services import corrections
from collateral.tables import CorrectionTable
from collateral.views.pages import Answer, AnsweringList
from portal import access, audit, words, workflows
from portal.filters import ByAccount
from portal.roles import STAFF
from portal.web import steps
from portal.web.actions import actor
from portal.web.serializer_forms import form_of


class CorrectionList(AnsweringList):
    title = "Corrections"
    empty = "None has been entered. A correction is a manual payment that mends a mistake, and takes two people."
    roles = STAFF
    table_class = CorrectionTable
    filterset_class = ByAccount
    export = ("id", "status", "account", "asset_id", "amount", "reason", "entered_by", "closed_by", "closed_at")

    def rows(self) -> QuerySet[Correction]:
        return Correction.objects.select_related("account", "entered_by", "closed_by").order_by("-id")

    def answer(self) -> Answer | None:
        if count := self.visible().filter(status=Correction.Status.ENTERED).count():
            headline = f"{words.count(count, 'correction waits', 'corrections wait')} for a second person to post."
            return Answer(headline, "Once posted, a correction is paid or called.", "waiting")
        return Answer("No correction waits to be posted.", tone="good") if self.visible().exists() else None

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in correction_steps.CORRECTORS:
            return []
        return [("Enter a correction", reverse("correction-new"))]

    def shown(self, rows: Sequence[Any]) -> Sequence[Any]:
        for row in rows:
            verbs = correction_steps.open_steps(row, self.user)
            row.offered = workflows.actions(correction_steps.STEPS, verbs, "correction-step", row.pk)
        return rows


def correction_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    access.require(user, STAFF, "see a correction")
    correction = access.find(Correction.objects.select_related("account", "entered_by", "closed_by"), user, pk=pk)
    verbs = correction_steps.open_steps(correction, user)
    context = {
        "record": correction,
        "stages": progress.correction_stages(correction),
        "actions": workflows.actions(correction_steps.STEPS, verbs, "correction-step", pk),
        "history": audit.history(correction, user),
    }
    return render(request, "collateral/correction.html", context)


CLOSINGS = {"approve": partial(corrections.close, accept=True), "reject": partial(corrections.close, accept=False)}
take_step = steps.view(CLOSINGS, "correction")
new = steps.form_view(
    form_of(CorrectionBody),
    corrections.enter,
    correction_steps.CORRECTORS,
    title="Enter a correction",
    about="A manual payment to mend a mistake. Somebody else then posts it.",
    button="Enter the correction",
    then="corrections",
)
