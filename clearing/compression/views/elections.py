from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from clearing.compression.forms import ElectionForm
from clearing.compression.models import Election
from clearing.compression.selectors import automatic, elections, steps
from clearing.compression.selectors.compressible import compressible_accounts
from clearing.compression.services.elections import elect
from clearing.compression.tables import ElectionTable
from clearing.compression.views.summaries import BeforeAndAfter
from portal import access, audit, clock, words
from portal.filters import AccountFilter
from portal.models import Account
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage


class ElectionList(ListPage):
    title = "Automatic compression"
    template_name = "compression/elections.html"
    empty = "You have no account that can be compressed."
    table_class = ElectionTable
    filterset_class = AccountFilter
    export = ("account", "frequency", "level", "excluded_desks", "effective_from", "blend")

    def rows(self) -> QuerySet[Account]:
        return compressible_accounts().select_related("client").order_by("code")

    @cached_property
    def states(self) -> dict[int, elections.ElectionState]:
        return elections.states_by_account(access.visible(self.rows(), self.user), clock.now())

    def extra_context(self) -> dict[str, Any]:
        next_runs = [state.next_run for state in self.states.values() if state.next_run]
        headline = f"Automatic compression is on for {len(next_runs):,} of {words.count(len(self.states), 'account')}."
        return {"accounts": len(self.states), "headline": headline, "next_run": min(next_runs, default=None)}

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
    if "preview" in request.GET:
        on_screen = ElectionForm(account, request.GET)
        return render(request, "compression/election_preview.html", _preview(account, on_screen, now))
    state = elections.states_by_account([account], now)[account.pk]
    form = ElectionForm(account, request.POST or None, initial=elections.settings_of(state.latest))
    if form.is_valid():
        with refusal_on(form):
            election = elect(account=code, **form.cleaned_data, actor=user, now=now)
            messages.success(request, f"Saved. It applies from {words.day(election.effective_from)}.")
            return redirect("election", code)
    context = {
        "account": account,
        "state": state,
        "form": form if steps.may_request(user) else None,
        "would_apply_from": elections.would_apply_from(now),
        "history": audit.history(account, user),
    }
    preview = _preview(account, form, now) if form.is_bound else _preview_of(state.latest, now)
    return render(request, "compression/election.html", context | preview)


def _preview(account: Account, form: ElectionForm, now: datetime) -> dict[str, Any]:
    """Return the context that shows what the settings in a form would do."""
    if form.is_valid():
        with refusal_on(form):
            return _preview_of(elections.draft(account, now, **form.cleaned_data), now)
    return {"faults": [fault for faults in form.errors.values() for fault in faults]}


def _preview_of(election: Election, now: datetime) -> dict[str, Any]:
    preview = automatic.preview(election, now)
    if preview is None:
        return {}
    saving = BeforeAndAfter(preview.by_currency)
    outcome = f"remove {saving.removed:,} of {saving.before:,} contracts" if saving.removed else "remove nothing"
    headline = f"With these settings, the run of {words.day(preview.netting.day)} would {outcome}."
    return {"preview": preview, "saving": saving, "headline": headline}
