from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from clearing.backloading.files import exports
from clearing.backloading.forms import CycleFilter, ItemFilter
from clearing.backloading.models import Cycle, Item
from clearing.backloading.selectors import cycles as cycle_selectors
from clearing.backloading.selectors import paths
from clearing.backloading.selectors.steps import STEPS, may_remove, open_steps
from clearing.backloading.services import cycles, weekly
from clearing.backloading.tables import CycleTable, ItemTable, TransactionRow
from clearing.trades.files.exports import TRADE_COLUMNS
from clearing.trades.selectors.sides import TradeForReader
from portal import access, audit, clock, workflows
from portal.calendars import HouseCalendar
from portal.models import SpecialDay
from portal.uploads import kinds
from portal.web import steps
from portal.web.lists import ListPage


class CycleList(ListPage):
    title = "Backloading"
    empty = "No cycle yet. A weekly one starts on Monday, once operations has imported the Gold Records."
    template_name = "backloading/cycles.html"
    table_class = CycleTable
    filterset_class = CycleFilter
    export = ("id", "kind", "start", "status", "reason")

    def rows(self) -> QuerySet[Cycle]:
        return Cycle.objects.order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        own = (each for each in kinds.open_to(self.user) if each.name in ("gold-records", "backloading"))
        uploads = [(f"Upload {each.in_a_sentence}", reverse("upload-new", args=[each.name])) for each in own]
        return [*uploads, ("All transactions", reverse("backloading-transactions"))]

    @cached_property
    def calendar(self) -> HouseCalendar:
        return SpecialDay.calendar()

    def extra_context(self) -> dict[str, Any]:
        now = clock.now()
        under_way = self.visible().filter(ended_at=None).order_by("pk")
        found = [paths.standing(each, each.schedule(self.calendar), self.user, now) for each in under_way]
        return {"standings": [each for each in found if each.total]}


class ItemList(ListPage):
    title = "Backloading transactions"
    empty = "You have no transaction here. They come from the warehouse's Gold Records, or from a trade source."
    totals = ("notional",)
    table_class = ItemTable
    filterset_class = ItemFilter

    def rows(self) -> QuerySet[Item]:
        return cycle_selectors.transactions().order_by("-cycle", "pk")

    def shown(self, rows: Sequence[Item]) -> Sequence[TransactionRow]:
        user = self.user
        calendar = SpecialDay.calendar()
        now = clock.now()
        return [
            TransactionRow(
                each,
                TradeForReader.seen_by(each.deal, user),
                each.chosen_by(user.member_id),
                may_remove(each, user, calendar, now),
            )
            for each in rows
        ]

    def export_columns(self) -> Sequence[str]:
        return TRADE_COLUMNS

    def export_row(self, row: Item) -> Mapping[str, Any]:
        return exports.transaction_row(row, self.user.member_id, is_staff=self.user.is_house_staff)


class CyclePage(ItemList):
    template_name = "backloading/cycle.html"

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
        standing = paths.standing(cycle, times, user, now)
        verbs = open_steps(cycle, user, times, now)
        if not standing.eligible:
            verbs = [verb for verb in verbs if verb not in ("choose-all", "choose-none")]
        return {
            "record": cycle,
            "standing": standing,
            "may_choose": "choose-all" in verbs,
            "actions": workflows.actions(STEPS, verbs, "backloading-cycle-step", cycle.pk),
            "estimates": access.visible(cycle.estimates.select_related("account__service"), user).order_by("pk"),
            "timeline": cycle_selectors.milestones(cycle, calendar, now),
            "history": audit.history(cycle, user),
        }


_STEP_SERVICES: dict[str, Any] = {
    "choose-all": partial(weekly.choose, everything=True),
    "choose-none": weekly.choose,
    "report-error": weekly.report_error,
    "cancel": cycles.cancel,
}
take_cycle_step = steps.view(_STEP_SERVICES, "backloading-cycle")
take_transaction_step = steps.view({"remove": cycles.remove})
