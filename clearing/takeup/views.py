from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.db.models import Count, F, Min, QuerySet
from django.db.models.functions import Abs
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from clearing.takeup.forms import ConsentFilter
from clearing.takeup.models import Consent
from clearing.takeup.selectors import consents, steps
from clearing.takeup.selectors.settings import client_accounts, count_automatic, with_settings
from clearing.takeup.services import settings
from clearing.takeup.tables import ConsentTable, SettingTable
from portal import clock, timeline, words
from portal.filters import AccountFilter
from portal.models import Account
from portal.web.actions import actor, back
from portal.web.lists import ListPage

STAGES = ("Trade submitted", "Take-up", "Cover check", "Cleared")


class ConsentList(ListPage):
    title = "Take-up"
    empty = "No trade waits for consent. One appears here when it is submitted for a client on manual take-up."
    template_name = "takeup/consents.html"
    table_class = ConsentTable
    filterset_class = ConsentFilter
    defaults = {"status": "waiting"}
    totals = ("notional",)
    total_expressions = {"trade__notional": Abs("trade__position"), "trade__currency": F("trade__terms__currency")}
    export = ("id", "trade__reference", "account__code", "direction", "status", "due_at", "answered_by", "answered_at")

    def rows(self) -> QuerySet[Consent]:
        return consents.for_display().order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Automatic or manual", reverse("take-up"))]

    def hidden_columns(self) -> list[str]:
        return [] if steps.may_answer(self.user) else ["tick"]

    @cached_property
    def now(self) -> datetime:
        return clock.now()

    def extra_context(self) -> dict[str, Any]:
        waiting = self.visible().filter(status=Consent.Status.WAITING)
        found = waiting.aggregate(count=Count("pk"), accounts=Count("account", distinct=True), due_at=Min("due_at"))
        if not found["count"]:
            return {}
        whose = "their members'" if self.user.is_house_staff else "your"
        who = "the client's member" if self.user.is_house_staff else "you"
        counted = words.count(found["count"], "client trade waits", "client trades wait")
        return {
            "headline": f"{counted} for {whose} consent.",
            "waiting": found,
            "stages": timeline.path(STAGES, 1, who=who, by=found["due_at"]),
        }


class SettingList(ListPage):
    title = "Automatic or manual take-up"
    empty = "You have no client account. The house's admin opens one for you."
    template_name = "takeup/settings.html"
    table_class = SettingTable
    filterset_class = AccountFilter
    export = ("account", "client", "trading_code", "intraday", "backloading")

    def rows(self) -> QuerySet[Account]:
        return client_accounts().order_by("code")

    def shown(self, rows: Sequence[Account]) -> Sequence[Mapping[str, Any]]:
        return with_settings(rows)

    def export_rows(self, rows: Iterator[Account]) -> Iterator[Mapping[str, Any]]:
        return iter(self.shown(list(rows)))

    def extra_context(self) -> dict[str, Any]:
        accounts = self.visible()
        count = accounts.count()
        if not count:
            return {}
        counted = f"{count_automatic(accounts):,} of {words.count(count, 'client account')}"
        return {"headline": f"Trades are taken up automatically for {counted}."}


@require_POST
def configure(request: HttpRequest, code: str) -> HttpResponse:
    ticks = {name: name in request.POST for name in ("intraday", "backloading")}
    setting = settings.configure(account=code, **ticks, actor=actor(request), now=clock.now())
    messages.success(request, f"Take-up for {setting.client or setting.account} is now {setting}.")
    return back(request, reverse("take-up"))
