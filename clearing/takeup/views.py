from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from clearing.takeup.forms import ConsentFilter
from clearing.takeup.models import Consent
from clearing.takeup.selectors import consents, steps
from clearing.takeup.selectors.settings import client_accounts, with_settings
from clearing.takeup.services import settings
from clearing.takeup.tables import ConsentTable, SettingTable
from portal import clock
from portal.filters import AccountFilter
from portal.models import Account
from portal.web.actions import actor, back
from portal.web.lists import ListPage


class ConsentList(ListPage):
    title = "Take-up"
    about = (
        "A trade for a client clears only with your consent. One that you have not answered by the close is rejected."
    )
    empty = "No trade waits for your consent."
    template_name = "takeup/consents.html"
    table_class = ConsentTable
    filterset_class = ConsentFilter
    defaults = {"status": "waiting"}
    export = ("id", "trade__reference", "account__code", "direction", "status", "due_at", "answered_by", "answered_at")

    def rows(self) -> QuerySet[Consent]:
        return consents.for_display().order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Automatic or manual", reverse("take-up"))]

    def hidden_columns(self) -> list[str]:
        return [] if steps.may_answer(self.user) else ["tick"]


class SettingList(ListPage):
    title = "Automatic or manual take-up"
    about = "An authoriser sets it for each client. It applies to all of that client's accounts."
    empty = "You have no client account."
    table_class = SettingTable
    filterset_class = AccountFilter
    export = ("account", "client", "trading_code", "intraday", "backloading")

    def rows(self) -> QuerySet[Account]:
        return client_accounts().order_by("code")

    def shown(self, rows: Sequence[Account]) -> Sequence[Mapping[str, Any]]:
        return with_settings(rows)

    def export_rows(self, rows: Iterator[Account]) -> Iterator[Mapping[str, Any]]:
        return iter(self.shown(list(rows)))


@require_POST
def configure(request: HttpRequest, code: str) -> HttpResponse:
    ticks = {name: name in request.POST for name in ("intraday", "backloading")}
    setting = settings.configure(account=code, **ticks, actor=actor(request), now=clock.now())
    messages.success(request, f"Take-up for {setting.client or setting.account} is now {setting}.")
    return back(request, reverse("take-up"))
