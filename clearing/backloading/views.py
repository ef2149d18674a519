from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.urls import path, reverse
from django.utils.html import format_html

from clearing.backloading import cycles, exports, weekly
from clearing.backloading.filters import CycleFilter, ItemFilter
from clearing.backloading.models import Cycle, Item
from clearing.trades.exports import TRADE_COLUMNS, Side
from portal import access, audit, clock
from portal.models import SpecialDay
from portal.roles import INSTRUCTORS
from portal.uploads import kinds
from portal.web import steps, tags
from portal.web.lists import WRAPS, Day, ListPage, Money, Snippet, StatusColumn, Table


class CycleTable(Table):
    start = Day("Cycle of", linkify=True)
    kind = tables.Column()
    status = StatusColumn()
    reason = tables.Column(attrs=WRAPS)


class CycleList(ListPage):
    title = "Backloading"
    about = (
        "Clearing CDS that were traded earlier: weekly from the warehouse's Gold Records, or daily from a trade source."
    )
    empty = "No cycle yet. A weekly one starts on Monday, once operations has imported the Gold Records."
    table_class = CycleTable
    filterset_class = CycleFilter
    export = ("id", "kind", "start", "status", "reason")

    def rows(self) -> QuerySet[Cycle]:
        return Cycle.objects.order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        own = (each for each in kinds.open_to(self.user) if each.name in ("gold-records", "backloading"))
        uploads = [(f"Upload {each.in_a_sentence}", reverse("upload-new", args=[each.name])) for each in own]
        return [*uploads, ("All transactions", reverse("backloading-transactions"))]


@dataclass(frozen=True)
class Line:
    item: Item
    side: Side
    is_chosen: bool
    may_remove: bool


class ItemTable(Table):
    cycle = Day(
        "Cycle of",
        accessor="item__cycle__start",
        order_by="cycle",
        linkify=lambda record: record.item.cycle.get_absolute_url(),
    )
    reference = tables.Column("Trade id", "item", order_by="reference")
    standing = StatusColumn("Status", "item__standing", orderable=False)
    account = tables.Column("Account", "side__account", orderable=False)
    direction = tables.Column("Direction", "side__direction", orderable=False)
    name = tables.Column("On", "item__deal__terms__underlying", orderable=False)
    notional = Money("Notional", "item__deal__notional", currency="item__deal__currency", orderable=False)
    maturity = Day("Maturity", accessor="item__deal__terms__maturity_date", orderable=False)
    counterparty = tables.Column("Counterparty", "side__counterparty", orderable=False)
    more = Snippet("clearing/backloading_item.html")

    def render_reference(self, value: Item) -> str:
        return format_html('<a href="{}">{}</a>', value.trade.get_absolute_url(), value) if value.trade else str(value)

    def render_standing(self, value: str, record: Line) -> str:
        return tags.badge("chosen" if value == "eligible" and record.is_chosen else value)


class ItemList(ListPage):
    title = "Backloading transactions"
    empty = "You have no transaction here."
    table_class = ItemTable
    filterset_class = ItemFilter

    def rows(self) -> QuerySet[Item]:
        return cycles.items().order_by("-cycle", "pk")

    def shown(self, rows: Sequence[Item]) -> Sequence[Line]:
        user = self.user
        calendar = SpecialDay.calendar()
        now = clock.now()
        return [
            Line(
                each,
                Side.seen_by(each.deal, user),
                each.chosen_by(user.member_id),
                user.role in INSTRUCTORS and each.is_removable and now <= each.cycle.schedule(calendar).remove_by,
            )
            for each in rows
        ]

    def export_columns(self) -> Sequence[str]:
        return TRADE_COLUMNS

    def export_row(self, row: Item) -> Mapping[str, Any]:
        return exports.row(row, self.user.member_id, is_staff=self.user.is_house_staff)


class CyclePage(ItemList):
    template_name = "clearing/backloading.html"

    @cached_property
    def cycle(self) -> Cycle:
        return access.find(Cycle.objects.all(), self.user, pk=self.kwargs["pk"])

    def rows(self) -> QuerySet[Item]:
        return super().rows().filter(cycle=self.cycle)

    def hidden_columns(self) -> list[str]:
        return ["cycle"]

    def extra_context(self) -> dict[str, Any]:
        cycle = self.cycle
        user = self.user
        calendar = SpecialDay.calendar()
        now = clock.now()
        times = cycle.schedule(calendar)
        instructs = user.role in INSTRUCTORS and cycle.is_weekly
        return {
            "record": cycle,
            "may_choose": instructs and cycle.status == Cycle.Status.OPEN and now <= times.choose_by,
            "may_object": instructs and cycle.status == Cycle.Status.MATCHED and now <= times.remove_by,
            "estimates": access.visible(cycle.estimates.select_related("account__service"), user).order_by("pk"),
            "timeline": cycles.milestones(cycle, calendar, now),
            "history": audit.history(cycle, user),
        }


STEPS: dict[str, Any] = {
    "choose-all": partial(weekly.choose, everything=True),
    "choose-none": weekly.choose,
    "report-error": weekly.report_error,
    "cancel": cycles.cancel,
}
urlpatterns = [
    path("", CycleList.as_view(), name="backloading"),
    path("<int:pk>/", CyclePage.as_view(), name="backloading-cycle"),
    path("<int:pk>/<slug:verb>/", steps.view(STEPS, "backloading-cycle")),
    path("transactions/", ItemList.as_view(), name="backloading-transactions"),
    path("transactions/<int:pk>/<slug:verb>/", steps.view({"remove": cycles.remove}), name="backloading-item-step"),
]
