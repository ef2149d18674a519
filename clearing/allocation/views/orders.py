"""The first three stages of an allocation: the list of orders, the form that splits one, and its preview."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any
from uuid import uuid4

from django.db.models import F, QuerySet
from django.db.models.functions import Abs
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from clearing.allocation import forms
from clearing.allocation.forms import Row
from clearing.allocation.rules import Ineligible
from clearing.allocation.selectors import clients, orders, paths
from clearing.allocation.selectors import splits as split_selectors
from clearing.allocation.selectors.steps import SENDERS, SPLIT_KEEPERS
from clearing.allocation.services import notices as notice_services
from clearing.allocation.services import previews
from clearing.allocation.tables import OrderTable
from clearing.allocation.views import parts
from clearing.allocation.views.drafts import Draft
from clearing.trades.files import exports
from clearing.trades.models import Contract
from portal import access, clock, idempotency, money, words
from portal.calendars import HouseCalendar
from portal.errors import Refused
from portal.filters import ByAccount
from portal.models import SpecialDay, User
from portal.roles import Role
from portal.web.actions import actor
from portal.web.lists import ListPage

FIRST_ROWS = 3


class OrderList(ListPage):
    title = "Allocation"
    empty = "No bunched order awaits allocation. One appears here when a trade clears into an FCM's suspension account."
    template_name = "allocation/orders.html"
    table_class = OrderTable
    totals = ("notional", "promised")
    total_expressions = {"notional": Abs("position"), "currency": F("terms__currency")}
    filterset_class = ByAccount

    def rows(self) -> QuerySet[Contract]:
        rows = orders.unallocated().select_related("account__client")
        return rows.alias(size=Abs("position")).order_by("id")

    @cached_property
    def calendar(self) -> HouseCalendar:
        return SpecialDay.calendar()

    @cached_property
    def now(self) -> datetime:
        return clock.now()

    def hidden_columns(self) -> list[str]:
        return [] if self.user.role in SENDERS else ["form"]

    def buttons(self) -> list[tuple[str, str]]:
        return [("Upload a notice", reverse("upload-new", args=["allocation"]))] if self.user.role in SENDERS else []

    def extra_context(self) -> dict[str, Any]:
        waiting = access.visible(orders.to_allocate(), self.user)
        context: dict[str, Any] = {"pending_count": access.visible(orders.waiting_notices(), self.user).count()}
        first = waiting.first()
        if first is None:
            return context
        due_at = orders.due_at(first, self.calendar)
        who = "the FCM" if self.user.is_house_staff else "you"
        count = waiting.count()
        is_overdue = due_at <= self.now
        overdue = f", and {'it' if count == 1 else 'the oldest'} is overdue" if is_overdue else ""
        return context | {
            "headline": f"{words.count(count, 'bunched order awaits', 'bunched orders await')} allocation{overdue}.",
            "tone": "bad" if is_overdue else "waiting",
            "first": first,
            "order_count": count,
            "due_at": due_at,
            "may_send": self.user.role in SENDERS,
            "stages": paths.before_sending(paths.CHOOSING, due_at, who),
        }

    def export_columns(self) -> Sequence[str]:
        return exports.CONTRACT_COLUMNS

    def export_row(self, row: Contract) -> Mapping[str, Any]:
        return exports.contract_row(row)


def new_notice(request: HttpRequest, contract_id: str) -> HttpResponse:
    """Show the form or its preview, as the post's `stage` asks. A post with no stage sends the notice."""
    user = actor(request)
    now = clock.now()
    order = parts.order_to_allocate(contract_id, user)
    draft = Draft(order, _rows(request, order), user, now)
    stage = request.POST.get("stage")
    if request.method != "POST" or stage == "split":
        return _form_page(request, draft, now)
    try:
        if stage == "preview":
            return _preview_page(request, draft, now)
        return redirect(_send(draft, request.POST.get("key", ""), user, now))
    except Refused as refusal:
        return _form_page(request, draft, now, _in_words(refusal))


def _rows(request: HttpRequest, order: Contract) -> list[Row]:
    """Return the rows that were posted. `house` stands for one row, which moves what is left to the house account."""
    house = clients.house_account(order, actor(request)) if "house" in request.POST else None
    if house:
        return [Row(house.code, money.plain(orders.as_order(order).free))]
    return forms.typed_rows(request.POST) or [Row()] * FIRST_ROWS


def _in_words(refusal: Refused) -> str:
    if isinstance(refusal, Ineligible) and refusal.field != "contract_id":
        return f"Part {refusal.row}: {refusal.message}"
    return refusal.message


def _send(draft: Draft, key: str, user: User, now: datetime) -> str:
    """Send the notice and return its address. A preview's key makes sure that confirming it twice sends one."""
    rows = [[line.code, line.row.notional, line.row.percent] for line in draft.typed]

    def send() -> dict[str, Any]:
        try:
            shares = draft.complete_shares()
        except Refused as refusal:
            return {"refusal": refusal.message}
        (notice,) = notice_services.allocate(shares, actor=user, now=now)
        if notice.refusal:
            return {"refusal": _in_words(notice.refusal)}
        assert notice.allocation
        return {"address": notice.allocation.get_absolute_url()}

    outcome = idempotency.once(user, key, [draft.contract.contract_id, rows], send) if key else send()
    if "refusal" in outcome:
        raise Refused("not_sent", outcome["refusal"])
    return str(outcome["address"])


def _due_at(order: Contract) -> datetime:
    with_its_return = orders.unallocated().filter(pk=order.pk).first()
    return orders.due_at(with_its_return or order, SpecialDay.calendar())


def _form_page(request: HttpRequest, draft: Draft, now: datetime, refusal: str = "") -> HttpResponse:
    user = actor(request)
    order = draft.contract
    context = {
        "order": order,
        "draft": draft,
        "refusal": refusal,
        "pending": access.visible(orders.notices_waiting_on(order.pk), user).order_by("pk"),
        "why_closed": orders.why_closed(order.account.service_id, now),
    }
    if order.ended_by_id or draft.order.free <= 0 or context["why_closed"]:
        rest = orders.what_is_left(order) if order.ended_by_id else None
        return render(request, "allocation/nothing_to_split.html", context | {"rest": rest})
    due_at = _due_at(order)
    context |= parts.client_matches(order, user)
    context |= {
        "headline": f"Split {money.show(draft.order.free, order.currency)} among the accounts that are to hold it.",
        "due_at": due_at,
        "stages": paths.before_sending(paths.SPLITTING, due_at),
        "is_written_notice": user.role == Role.OPERATIONS,
        "house": clients.house_account(order, user),
        "splits": split_selectors.for_order(order, user),
        "may_save": user.role in SPLIT_KEEPERS,
    }
    return render(request, "allocation/new_notice.html", context)


def _preview_page(request: HttpRequest, draft: Draft, now: datetime) -> HttpResponse:
    preview = previews.preview(draft.complete_shares(), actor=actor(request), now=now)
    allocated = money.show(preview.allocated, draft.order.currency)
    when = f"on acceptance by {words.listed(preview.awaiting, 'and')}" if preview.awaiting else "at once"
    context = {
        "headline": f"{allocated} would go to {words.count(len(preview.parts), 'account')}, {when}.",
        "order": draft.contract,
        "draft": draft,
        "preview": preview,
        "stages": paths.before_sending(paths.PREVIEWING, _due_at(draft.contract)),
        "key": uuid4().hex,
    }
    return render(request, "allocation/preview.html", context)
