from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from clearing.takeup import services
from clearing.takeup.filters import ConsentFilter
from clearing.takeup.models import Consent
from clearing.trades.tables import priced
from portal import clock
from portal.filters import AccountFilter
from portal.models import Account
from portal.roles import INSTRUCTORS
from portal.web.actions import actor, back, refusal_as_message, ticked_numbers
from portal.web.lists import RIGHT, Day, ListPage, Moment, Money, Snippet, StatusColumn, Table, Tick


class ConsentTable(Table):
    tick = Tick(accessor="pk", is_offered=lambda consent: consent.status == Consent.Status.WAITING)
    trade = tables.Column("Trade id", linkify=True, order_by="trade__reference")
    status = StatusColumn()
    account = tables.Column(order_by="account__code")
    product = tables.Column("Product", "trade__terms__underlying")
    direction = tables.Column(orderable=False)
    notional = Money(accessor="trade__notional", currency="trade__currency", verbose_name="Notional", orderable=False)
    rate = tables.Column("Rate", "trade__rate", attrs=RIGHT)
    maturity = Day("Maturity", accessor="trade__terms__maturity_date")
    due_at = Moment("Answer by")

    def render_rate(self, record: Consent) -> str:
        return priced(record.trade)


class ConsentList(ListPage):
    title = "Take-up"
    about = (
        "A trade for a client clears only with your consent. One that you have not answered by the close is rejected."
    )
    empty = "No trade waits for your consent."
    template_name = "clearing/consents.html"
    table_class = ConsentTable
    filterset_class = ConsentFilter
    defaults = {"status": "waiting"}
    export = ("id", "trade__reference", "account__code", "direction", "status", "due_at", "answered_by", "answered_at")

    def rows(self) -> QuerySet[Consent]:
        return services.consents().order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Automatic or manual", reverse("take-up"))]

    def hidden_columns(self) -> list[str]:
        return [] if self.user.role in INSTRUCTORS else ["tick"]


@require_POST
def answer(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    accept = request.POST.get("decision") == "accept"
    with refusal_as_message(request):
        trades = services.answer(consent_ids=ticked_numbers(request), accept=accept, actor=user, now=clock.now())
        is_a_surprise = accept and any(each.reason for each in trades)
        (messages.error if is_a_surprise else messages.success)(request, services.outcome(trades, user))
    return back(request, reverse("consents"))


class SettingTable(Table):
    account = tables.Column("Account", order_by="code")
    client = tables.Column(order_by="client__name")
    trading_code = tables.Column()
    setting = Snippet("clearing/take_up_setting.html", "Taken up automatically")


class SettingList(ListPage):
    title = "Automatic or manual take-up"
    about = "An authoriser sets it for each client. It applies to all of that client's accounts."
    empty = "You have no client account."
    table_class = SettingTable
    filterset_class = AccountFilter
    export = ("account", "client", "trading_code", "intraday", "backloading")

    def rows(self) -> QuerySet[Account]:
        return services.client_accounts().order_by("code")

    def shown(self, rows: Sequence[Account]) -> Sequence[Mapping[str, Any]]:
        return services.with_settings(rows)

    def export_rows(self, rows: Iterator[Account]) -> Iterator[Mapping[str, Any]]:
        return iter(self.shown(list(rows)))


@require_POST
def configure(request: HttpRequest, code: str) -> HttpResponse:
    ticks = {name: name in request.POST for name in ("intraday", "backloading")}
    setting = services.configure(account=code, **ticks, actor=actor(request), now=clock.now())
    messages.success(request, f"Take-up for {setting.client or setting.account} is now {setting}.")
    return back(request, reverse("take-up"))


urlpatterns = [
    path("", ConsentList.as_view(), name="consents"),
    path("answer/", answer, name="consents-answer"),
    path("settings/", SettingList.as_view(), name="take-up"),
    path("settings/<slug:code>/", configure, name="take-up-set"),
]
