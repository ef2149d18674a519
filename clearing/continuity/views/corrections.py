from functools import partial

import django_tables2 as tables
from django.db.models import QuerySet
from django.urls import path, reverse

from clearing.continuity import bodies
from clearing.continuity.views.common import form
from collateral import corrections
from collateral.models import Correction
from portal.filters import ByAccount
from portal.roles import STAFF
from portal.web import steps
from portal.web.lists import WRAPS, ListPage, Money, Snippet, StatusColumn, Table


class CorrectionTable(Table):
    id = tables.Column("Correction")
    status = StatusColumn()
    account = tables.Column(order_by="account__code")
    amount = Money("To the member", currency="asset_id")
    reason = tables.Column(attrs=WRAPS, orderable=False)
    entered_by = tables.Column()
    steps = Snippet("collateral/correction_steps.html", "Next step")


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
        return [("Enter a correction", reverse("correction-new"))] * (self.user.role in corrections.CORRECTORS)


CLOSINGS = {"approve": partial(corrections.close, accept=True), "reject": partial(corrections.close, accept=False)}


urlpatterns = [
    path("corrections/", CorrectionList.as_view(), name="corrections"),
    path(
        "corrections/new/",
        form(
            bodies.CorrectionBody,
            corrections.enter,
            corrections.CORRECTORS,
            "Enter a correction",
            "Somebody else then posts it.",
            "corrections",
        ),
        name="correction-new",
    ),
    path("corrections/<int:pk>/<slug:verb>/", steps.view(CLOSINGS)),
]
