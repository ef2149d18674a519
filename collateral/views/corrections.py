from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from collateral.models import Correction
from collateral.selectors import correction_steps
from collateral.serializers.corrections import CorrectionBody
from collateral.services import corrections
from collateral.tables import CorrectionTable
from portal import workflows
from portal.filters import ByAccount
from portal.roles import STAFF
from portal.web import steps
from portal.web.lists import ListPage
from portal.web.serializer_forms import form_of


class CorrectionList(ListPage):
    title = "Corrections"
    about = "A manual payment to mend a mistake. It takes two people, and shows in the member's AC0112E Report."
    empty = "None has been entered."
    roles = STAFF
    table_class = CorrectionTable
    filterset_class = ByAccount
    export = ("id", "status", "account", "asset_id", "amount", "reason", "entered_by", "closed_by", "closed_at")

    def rows(self) -> QuerySet[Correction]:
        return Correction.objects.select_related("account", "entered_by", "closed_by").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in correction_steps.CORRECTORS:
            return []
        return [("Enter a correction", reverse("correction-new"))]

    def shown(self, rows: Sequence[Any]) -> Sequence[Any]:
        for row in rows:
            verbs = correction_steps.open_steps(row, self.user)
            row.offered = workflows.actions(correction_steps.STEPS, verbs, "correction-step", row.pk)
        return rows


CLOSINGS = {"approve": partial(corrections.close, accept=True), "reject": partial(corrections.close, accept=False)}
take_step = steps.view(CLOSINGS)
new = steps.form_view(
    form_of(CorrectionBody),
    corrections.enter,
    correction_steps.CORRECTORS,
    title="Enter a correction",
    about="Somebody else then posts it.",
    button="Send it",
    then="corrections",
)
