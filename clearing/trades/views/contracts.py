from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.db.models import F, QuerySet
from django.db.models.functions import Abs
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_POST

from clearing.products.models import Reference
from clearing.trades import forms, tables
from clearing.trades.files import exports
from clearing.trades.models import Contract, NetPosition, Trade
from clearing.trades.selectors import ancestry, blotter, desks, display, panels, positions, values
from clearing.trades.selectors.panels import Place
from clearing.trades.selectors.roles import COMPRESSORS, DESK_MOVERS, SUBMITTERS
from clearing.trades.services.desks import move
from portal import access, audit, clock, words
from portal.desks import named
from portal.web import paging
from portal.web.actions import actor, back, refusal_as_message
from portal.web.lists import ListPage
from portal.web.totals import Summed, Sums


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
    totals = ("notional", "npv")
    total_expressions = {"notional": Abs("position"), "currency": F("terms__currency")}
    optional_columns = ("index_tenor", "trade_date", "compression_id", "uti")
    has_saved_views = True

    def rows(self) -> QuerySet[Contract]:
        return values.with_npv(Contract.objects.for_display()).order_by("-id")

    def visible(self) -> QuerySet[Contract]:
        if not self.user.member_id:
            return super().visible()
        return blotter.in_own_accounts(self.rows(), self.user)

    def newest(self, rows: QuerySet[Contract], most: int) -> QuerySet[Contract]:
        account_code = self.request.GET.get("account", "")
        return blotter.newest(rows, most, self.user, account_code=account_code, is_live=self._lists_live())

    def _lists_live(self) -> bool:
        return self.request.GET.get("status", "live") == "live"

    def sums(self, rows: QuerySet[Contract], columns: list[Summed], pager: paging.Page) -> Sums | None:
        """Sum the positions where the contracts are too many, and the filters keep every position whole."""
        if pager.count <= paging.MOST_COUNTED:
            return super().sums(rows, columns, pager)
        return positions.contract_totals(self._positions(self.request.GET)) if self._lists_whole_positions else None

    @cached_property
    def _lists_whole_positions(self) -> bool:
        asked = self.request.GET
        splitting = forms.ContractFilter.base_filters.keys() - forms.PositionFilter.base_filters.keys() - {"status"}
        if not self._lists_live() or any(asked.get(name) for name in splitting):
            return False
        form = forms.PositionFilter(asked, NetPosition.objects.none(), request=self.request).form
        search = form.cleaned_data["search"] if form.is_valid() else ""
        return not (search and self.visible().filter(forms.with_id(search)).exists())

    def _positions(self, asked: Mapping[str, Any]) -> QuerySet[NetPosition]:
        own = access.visible(NetPosition.objects.all(), self.user)
        filters = forms.PositionFilter(asked, own, request=self.request)
        return filters.qs if filters.is_valid() else own.none()

    def extra_context(self) -> dict[str, Any]:
        """Count the positions that are listed. If the filters cut across positions, count the account's instead."""
        names = list(forms.PositionFilter.base_filters) if self._lists_whole_positions else ["account"]
        asked = {name: value for name in names if (value := self.request.GET.get(name))}
        counts = positions.count(self._positions(asked))
        held = f"{words.count(counts.contracts, 'live contract')} in {words.count(counts.positions, 'position')}"
        if self._lists_whole_positions:
            headline = f"{held}."
        else:
            headline = f"In all, {asked.get('account', 'the book')} has {held}."
        return {
            "counts": counts,
            "headline": headline,
            "positions_url": f"{reverse('positions')}?{urlencode(asked)}" if asked else "",
            "may_move": self.user.role in DESK_MOVERS,
        }

    def hidden_columns(self) -> list[str]:
        hidden = [] if self.user.role in COMPRESSORS else ["tick"]
        if self._lists_live():
            hidden.append("status")
        if self.request.GET.get("status") == "ended":
            hidden.append("npv")
        return hidden

    def export_columns(self) -> Sequence[str]:
        return exports.VALUED_CONTRACT_COLUMNS

    def export_row(self, row: Contract) -> Mapping[str, Any]:
        return exports.valued_contract_row(row)


def contract_page(request: HttpRequest, contract_id: str) -> HttpResponse:
    user = actor(request)
    contract = access.find(Contract.objects.for_display(), user, pk=Contract.number_in(contract_id))
    terms = contract.terms.value
    context = {
        "contract": contract,
        "terms": display.labelled_terms(terms),
        "may_move": user.role in DESK_MOVERS and not contract.ended_by_id,
        "history": audit.history(contract, user),
        "trade": access.visible(Trade.objects.filter(pk=contract.trade_id or 0), user).first(),
        "product": tables.product_text(contract.terms),
        "leads": panels.for_place(Place.CONTRACT_LEAD, contract, user),
        "facts": panels.for_place(Place.CONTRACT_FACTS, contract, user),
        "panels": panels.for_place(Place.CONTRACT_PANELS, contract, user),
        "listed": Reference.behind(contract.terms),
        "ancestors": ancestry.ancestors(contract, user),
        "descendants": ancestry.descendants(contract, user),
    }
    return render(request, "trades/contract.html", context)


@require_POST
def move_to_desk(request: HttpRequest) -> HttpResponse:
    """Show the ticked contracts and ask for their new desk. Once that is given, move them."""
    user = actor(request)
    access.require(user, DESK_MOVERS, "move contracts to another desk")
    contract_ids = request.POST.getlist("ticked")
    form = forms.DeskForm(request.POST if "desk" in request.POST else None)
    with refusal_as_message(request):
        if not form.is_valid():
            context = {
                "form": form,
                "contracts": desks.movable(contract_ids, user),
                "desks": desks.codes(user.member_id),
                "back": back(request, reverse("contracts"))["Location"],
            }
            return render(request, "trades/move_to_desk.html", context)
        moved = move(contract_ids=contract_ids, desk=form.cleaned_data["desk"], actor=user, now=clock.now())
        if moved:
            messages.success(request, f"Moved {words.count(len(moved), 'contract')} to {named(moved[0].desk)}.")
        else:
            messages.info(request, "Nothing was moved: every contract that you chose has that desk already.")
    return back(request, reverse("contracts"))
