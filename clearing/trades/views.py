from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.products.models import Reference
from clearing.trades import forms, tables
from clearing.trades.files import exports
from clearing.trades.models import Contract, Trade
from clearing.trades.selectors import ancestry, blotter, display, panels
from clearing.trades.selectors.panels import Place
from clearing.trades.selectors.roles import COMPRESSORS, SUBMITTERS
from portal import access
from portal.web.actions import actor
from portal.web.lists import ListPage


class TradingPage(ListPage):
    """A list that offers the trades upload."""

    def buttons(self) -> list[tuple[str, str]]:
        return [("Upload trades", reverse("upload-new", args=["trades"]))] if self.user.role in SUBMITTERS else []


class Blotter(TradingPage):
    title = "Contracts"
    empty = "No contracts yet. They appear here when a trade clears."
    template_name = "trades/blotter.html"
    table_class = tables.ContractTable
    filterset_class = forms.ContractFilter
    defaults = {"status": "live"}

    def rows(self) -> QuerySet[Contract]:
        return Contract.objects.for_display().order_by("-id")

    def visible(self) -> QuerySet[Contract]:
        if not self.user.member_id:
            return super().visible()
        return blotter.in_own_accounts(self.rows(), self.user)

    def newest(self, rows: QuerySet[Contract], most: int) -> QuerySet[Contract]:
        account_code = self.request.GET.get("account", "")
        return blotter.newest(rows, most, self.user, account_code=account_code, is_live=self._lists_live())

    def _lists_live(self) -> bool:
        return self.request.GET.get("status", "live") == "live"

    def hidden_columns(self) -> list[str]:
        hidden = [] if self.user.role in COMPRESSORS else ["tick"]
        if self._lists_live():
            hidden.append("status")
        return hidden

    def export_columns(self) -> Sequence[str]:
        return exports.CONTRACT_COLUMNS

    def export_row(self, row: Contract) -> Mapping[str, Any]:
        return exports.contract_row(row)


def contract_page(request: HttpRequest, contract_id: str) -> HttpResponse:
    user = actor(request)
    contract = access.find(Contract.objects.for_display(), user, pk=Contract.number_in(contract_id))
    terms = contract.terms.value
    context = {
        "contract": contract,
        "terms": display.labelled_terms(terms),
        "legs": display.legs(terms, contract.position, contract.rate, contract.trade_date),
        "trade": access.visible(Trade.objects.filter(pk=contract.trade_id or 0), user).first(),
        "facts": panels.for_place(Place.CONTRACT_FACTS, contract, user),
        "panels": panels.for_place(Place.CONTRACT_PANELS, contract, user),
        "listed": Reference.behind(contract.terms),
        "ancestors": ancestry.ancestors(contract, user),
        "descendants": ancestry.descendants(contract, user),
    }
    return render(request, "trades/contract.html", context)
