from collections.abc import Mapping
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from clearing.compression.forms import ElectionForm
from clearing.compression.selectors import elections, steps
from clearing.compression.selectors.compressible import compressible_accounts
from clearing.compression.services.elections import elect
from clearing.compression.tables import ElectionTable
from portal import access, audit, clock, words
from portal.filters import AccountFilter
from portal.models import Account
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage


class ElectionList(ListPage):
    title = "Automatic compression"
    about = "Choose an account to set how often the morning batch nets it."
    empty = "You have no account that can be compressed."
    table_class = ElectionTable
    filterset_class = AccountFilter
    export = ("account", "frequency", "level", "excluded_desks", "effective_from", "blend")

    def rows(self) -> QuerySet[Account]:
        return compressible_accounts().select_related("client").order_by("code")

    @cached_property
    def states(self) -> dict[int, elections.ElectionState]:
        return elections.states_by_account(access.visible(self.rows(), self.user), clock.now())

    def export_row(self, row: Account) -> Mapping[str, Any]:
        latest = self.states[row.pk].latest
        return {
            "account": row.code,
            "frequency": latest.frequency,
            "level": latest.level,
            "blend": latest.blend,
            "excluded_desks": ", ".join(latest.excluded_desks),
            "effective_from": latest.effective_from if latest.pk else None,
        }


def election_page(request: HttpRequest, code: str) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    account = access.find(compressible_accounts(), user, code=code)
    state = elections.states_by_account([account], now)[account.pk]
    initial = {
        name: getattr(state.latest, name) for name in ("frequency", "level", "excluded_desks", "blend", "backloading")
    }
    form = ElectionForm(account, request.POST or None, initial=initial)
    if form.is_valid():
        with refusal_on(form):
            election = elect(account=code, **form.cleaned_data, actor=user, now=now)
            messages.success(request, f"Saved. It applies from {words.day(election.effective_from)}.")
            return redirect("election", code)
    live, positions = elections.count_contracts_and_positions(account)
    context = {
        "account": account,
        "state": state,
        "form": form if steps.may_request(user) else None,
        "would_apply_from": elections.would_apply_from(now),
        "live": live,
        "positions": positions,
        "history": audit.history(account, user),
    }
    return render(request, "compression/election.html", context)
