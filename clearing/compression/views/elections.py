from collections.abc import Mapping
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from clearing.compression import elections, rules
from clearing.compression.forms import ElectionForm
from clearing.trades.models import Contract
from portal import access, audit, clock, words
from portal.filters import AccountFilter
from portal.models import Account, SpecialDay
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage, Table


class ElectionTable(Table):
    code = tables.Column("Account", linkify=("election", [tables.A("code")]))
    client = tables.Column()
    in_force = tables.Column("In force today", empty_values=(), orderable=False)
    coming = tables.Column("Coming change", empty_values=(), orderable=False)
    next_run = tables.Column(empty_values=(), orderable=False)

    def render_in_force(self, record: Account) -> str:
        return str(self.view.standings[record.pk].in_force)

    def render_coming(self, record: Account) -> str:
        coming = self.view.standings[record.pk].coming
        return f"From {words.day(coming.effective_from)}: {coming}" if coming else ""

    def render_next_run(self, record: Account) -> str:
        day = self.view.standings[record.pk].next_run
        return words.day(day) if day else ""


class ElectionList(ListPage):
    title = "Automatic compression"
    about = "Choose an account to set how often the morning batch nets it."
    empty = "You have no account that can be compressed."
    table_class = ElectionTable
    filterset_class = AccountFilter
    export = ("account", "frequency", "level", "excluded_desks", "effective_from", "blend")

    def rows(self) -> QuerySet[Account]:
        return elections.compressible_accounts().select_related("client").order_by("code")

    @cached_property
    def standings(self) -> dict[int, elections.Standing]:
        return elections.standings(access.visible(self.rows(), self.user), clock.now())

    def export_row(self, row: Account) -> Mapping[str, Any]:
        latest = self.standings[row.pk].latest
        made = {
            "excluded_desks": ", ".join(latest.excluded_desks),
            "effective_from": latest.effective_from if latest.pk else None,
        }
        return {"account": row.code, "frequency": latest.frequency, "level": latest.level, "blend": latest.blend} | made


def election_page(request: HttpRequest, code: str) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    account = access.find(elections.compressible_accounts(), user, code=code)
    standing = elections.standings([account], now)[account.pk]
    initial = {
        name: getattr(standing.latest, name)
        for name in ("frequency", "level", "excluded_desks", "blend", "backloading")
    }
    form = ElectionForm(account, request.POST or None, initial=initial)
    if form.is_valid():
        with refusal_on(form):
            election = elections.elect(account=code, **form.cleaned_data, actor=user, now=now)
            messages.success(request, f"Saved. It applies from {words.day(election.effective_from)}.")
            return redirect("election", code)
    live = Contract.objects.live().filter(account=account)
    context = {
        "account": account,
        "standing": standing,
        "form": form if user.role in elections.REQUESTERS else None,
        "would_apply_from": rules.election_effective_from(now, SpecialDay.calendar()),
        "live": live.count(),
        "positions": live.values("terms", "rate").annotate(Count("pk")).count(),
        "history": audit.history(account, user),
    }
    return render(request, "clearing/election.html", context)


urlpatterns = [
    path("elections/", ElectionList.as_view(), name="elections"),
    path("elections/<slug:code>/", election_page, name="election"),
]
