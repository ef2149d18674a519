"""The pieces of the allocation form that change in place. None of them stores anything."""

from decimal import Decimal
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from clearing.allocation import forms
from clearing.allocation.forms import MOST_PARTS, Row
from clearing.allocation.rules import Share
from clearing.allocation.selectors import clients, orders
from clearing.allocation.selectors import splits as split_selectors
from clearing.allocation.selectors.steps import SENDERS
from clearing.allocation.views.drafts import TOO_MANY_PARTS, Draft
from clearing.trades.models import Contract
from portal import access, clock, money
from portal.errors import Refused
from portal.models import User
from portal.web.actions import actor

MOST_CLIENTS_SHOWN = 6


def order_to_allocate(contract_id: str, user: User) -> Contract:
    """Return an order for which this user may send a notice."""
    order = orders.find(contract_id, user)
    access.require(user, SENDERS, "send an allocation notice")
    return order


def client_matches(order: Contract, user: User, text: str = "") -> dict[str, Any]:
    """Return the context of the search for clients."""
    found = clients.matching(clients.for_order(order, user), text)
    return {"matches": list(found[:MOST_CLIENTS_SHOWN]), "match_count": found.count()}


def find_clients(request: HttpRequest, contract_id: str) -> HttpResponse:
    user = actor(request)
    order = order_to_allocate(contract_id, user)
    context = client_matches(order, user, request.GET.get("search", "")[:100])
    return render(request, "allocation/form/clients.html", context | {"order": order})


@require_POST
def remainder(request: HttpRequest, contract_id: str) -> HttpResponse:
    """Answer with what each row comes to and what is left, and leave alone the boxes that are being typed in."""
    user = actor(request)
    order = order_to_allocate(contract_id, user)
    draft = Draft(order, forms.typed_rows(request.POST), user, clock.now())
    return render(request, "allocation/form/figures.html", {"order": order, "draft": draft})


@require_POST
def edit(request: HttpRequest, contract_id: str) -> HttpResponse:
    """Answer with the rows as the button that was pressed leaves them."""
    user = actor(request)
    order = order_to_allocate(contract_id, user)
    rows = forms.typed_rows(request.POST)
    context: dict[str, Any] = {"order": order, "house": clients.house_account(order, user), "is_edit": True}
    try:
        if "split" in request.POST:
            split = split_selectors.find(_number(request.POST["split"]), order, user)
            shares = split_selectors.as_shares(split, order)
            rows = _within_limit([_as_row(share, order.currency) for share in shares], rows)
            # The rows are shown even so, for the sender to mend.
            split_selectors.require_open_accounts(split)
        else:
            rows = _within_limit(_edited(rows, request, order), rows)
    except Refused as refusal:
        context |= {"refusal": refusal.message, "pasted": request.POST.get("pasted", "")}
    if "add" in request.POST:
        context["focus"] = {"number": len(rows), "box": "notional" if request.POST["add"] else "account"}
    context["draft"] = Draft(order, rows or [Row()], user, clock.now())
    return render(request, "allocation/form/parts.html", context)


def _edited(rows: list[Row], request: HttpRequest, order: Contract) -> list[Row]:
    sent = request.POST
    typed = [row for row in rows if any(row)]
    if "remove" in sent:
        removed = _number(sent["remove"])
        return [row for number, row in enumerate(rows, start=1) if number != removed]
    if "add" in sent:
        code = sent.get("add", "")
        return [*typed, Row(code)] if code else [*rows, Row()]
    if "paste" in sent:
        return [*typed, *forms.pasted_rows(sent.get("pasted", ""))]
    if "equally" in sent:
        return _shared_equally(typed, order)
    if "rest" in sent:
        left = Draft(order, rows, actor(request), clock.now()).remainder
        if left <= 0:
            raise Refused("nothing_left", "The parts take the whole order already, so there is no remainder to move.")
        return [*typed, Row(sent.get("rest", ""), money.grouped(left, order.currency))]
    return rows


def _shared_equally(rows: list[Row], order: Contract) -> list[Row]:
    accounts = [row.account for row in rows if row.account]
    if not accounts:
        raise Refused("no_parts", "Give the accounts first, and then share the order equally among them.")
    amounts = money.split(orders.as_order(order).free, [Decimal(1)] * len(accounts), order.currency)
    return [
        Row(account, money.grouped(amount, order.currency)) for account, amount in zip(accounts, amounts, strict=True)
    ]


def _as_row(share: Share, currency: str) -> Row:
    notional = "" if share.notional is None else money.grouped(share.notional, currency)
    percent = "" if share.percent is None else money.plain(share.percent)
    return Row(share.account, notional, percent)


def _within_limit(edited: list[Row], before: list[Row]) -> list[Row]:
    """Return the edited rows, or refuse an edit that adds more of them than the form takes."""
    if len(edited) > max(MOST_PARTS, len(before)):
        raise Refused("too_many_parts", TOO_MANY_PARTS)
    return edited


def _number(text: object) -> int:
    if not (isinstance(text, str) and text.isdecimal() and len(text) < 19):
        raise Http404("No such row.")
    return int(text)
