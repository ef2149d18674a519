from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from clearing.compression.selectors import opportunities
from clearing.compression.selectors.compressible import compressible_accounts
from clearing.compression.selectors.opportunities import Opportunity
from clearing.compression.services import order_files
from clearing.compression.tables import OpportunityTable
from portal import clock
from portal.filters import AccountFilter
from portal.models import Account
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage


class OpportunityList(ListPage):
    title = "Opportunities"
    about = "What compression would remove from each account. A button submits the order. Blending runs on Wednesday."
    empty = "You have no account that can be compressed."
    table_class = OpportunityTable
    filterset_class = AccountFilter
    export = ("account", "live", "waiting", "removed_by_netting", "removed_by_blending", "blending_fee")

    def rows(self) -> QuerySet[Account]:
        return compressible_accounts().order_by("code")

    def shown(self, rows: Sequence[Account]) -> Sequence[Opportunity]:
        return opportunities.find(rows, clock.now())

    def export_rows(self, rows: Iterator[Account]) -> Iterator[Mapping[str, Any]]:
        for each in self.shown(list(rows)):
            best = each.blending or each.netting
            figures = (each.account.code, each.live, each.waiting, each.netting.contracts, best.contracts, best.fee)
            yield dict(zip(self.export, figures, strict=True))


@require_POST
def submit(request: HttpRequest, code: str) -> HttpResponse:
    with refusal_as_message(request):
        blend = request.POST.get("method") == "blend"
        upload = order_files.submit_opportunity(account=code, blend=blend, actor=actor(request), now=clock.now())
        return redirect(upload)
    return redirect("opportunities")
