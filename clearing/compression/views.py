from collections.abc import Mapping
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from clearing.compression import elections, files, netting, orders, results, rules, uploads
from clearing.compression.filters import RunFilter
from clearing.compression.forms import ElectionForm
from clearing.compression.models import Run
from clearing.trades.filters import ContractFilter
from clearing.trades.models import Contract
from portal import access, audit, calendars, clock, exports, words
from portal.errors import Refused
from portal.filters import AccountFilter
from portal.models import Account, SpecialDay
from portal.uploads import services as upload_services
from portal.web import downloads
from portal.web.actions import actor, back, refusal_as_message, refusal_on
from portal.web.lists import ListPage, Moment, Number, StatusColumn, Table


class RunTable(Table):
    id = tables.Column("Run", linkify=True)
    runs_at = Moment("Time")
    member = tables.Column()
    service = tables.Column("Service", accessor="service_id")
    kind = tables.Column()
    status = StatusColumn()
    terminated = Number("Contracts ended")
    created = Number("Contracts created")


class RunList(ListPage):
    title = "Compression runs"
    empty = (
        "Nothing has been compressed yet. Tick contracts in the blotter, upload an order, "
        "or elect automatic compression."
    )
    table_class = RunTable
    filterset_class = RunFilter
    export = ("id", "runs_at", "member__code", "service__code", "kind", "status", "terminated", "created")

    def rows(self) -> QuerySet[Run]:
        return Run.objects.select_related("member", "service").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        buttons = [
            ("Upload an order", reverse("upload-new", args=["compression"])),
            ("Choose in the blotter", reverse("contracts")),
        ]
        return buttons * (self.user.role in elections.REQUESTERS)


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
    export = ("account", "frequency", "level", "excluded_desks", "effective_from")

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
        return {"account": row.code, "frequency": latest.frequency, "level": latest.level} | made


def election_page(request: HttpRequest, code: str) -> HttpResponse:
    user, now = actor(request), clock.now()
    account = access.find(elections.compressible_accounts(), user, code=code)
    standing = elections.standings([account], now)[account.pk]
    initial = {name: getattr(standing.latest, name) for name in ("frequency", "level", "excluded_desks")}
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


def run_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = access.find(Run.objects.select_related("service"), request.user, pk=pk)
    if file_format := request.GET.get("export"):
        return downloads.table(f"compression-results-{pk}", file_format, results.COLUMNS, results.rows(run))
    groups = Paginator(run.groups.select_related("account").order_by("-status", "pk"), 50).get_page(
        request.GET.get("page")
    )
    context = {
        "run": run,
        "when": words.moment(
            run.runs_at, run.service.compression_zone if run.status == Run.Status.SCHEDULED else calendars.PARIS
        ),
        "totals": results.totals(run),
        "groups": groups,
        "results": results.of_groups(list(groups)),
        "may_cancel": run.status == Run.Status.SCHEDULED and actor(request).role in elections.REQUESTERS,
        "history": audit.history(run, actor(request)),
    }
    return render(request, "clearing/run.html", context)


@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    with refusal_as_message(request):
        orders.cancel(run_id=pk, actor=actor(request), now=clock.now())
    return redirect("compression-run", pk)


@require_POST
def from_blotter(request: HttpRequest) -> HttpResponse:
    """Write the chosen contracts out as an order, so that they take the path of any upload."""
    user, now = actor(request), clock.now()
    live = access.visible(Contract.objects.live().for_display(), user).order_by("pk")
    if "all" in request.POST:
        shown = ContractFilter(
            QueryDict(request.POST["all"]), live.filter(account__in=elections.compressible_accounts()), request=request
        )
        by_name = {contract.contract_id: contract for contract in (shown.qs if shown.is_valid() else ())}
        groups = rules.automatic_groups(
            map(netting.holding, by_name.values()), by_desk=False, excluded_desks=(), day=calendars.local_date(now)
        )
        chosen = [by_name[each.name] for group in groups for each in group]
    else:
        chosen = list(live.filter(pk__in=[Contract.number_in(name) for name in request.POST.getlist("ticked")]))
    with refusal_as_message(request):
        if not chosen:
            raise Refused(
                "nothing_chosen",
                "Nothing here nets. Choose two or more live contracts with the same account, terms and rate.",
            )
        content = exports.write("csv", files.LAYOUT.template, uploads.order_for(chosen))
        return redirect(
            upload_services.submit(
                kind="compression",
                filename="from-the-blotter.csv",
                content=content,
                options={},
                dry_run=True,
                actor=user,
                now=now,
            )
        )
    return back(request, reverse("contracts"))


urlpatterns = [
    path("runs/", RunList.as_view(), name="compression-runs"),
    path("runs/<int:pk>/", run_page, name="compression-run"),
    path("runs/<int:pk>/cancel/", cancel, name="compression-cancel"),
    path("from-blotter/", from_blotter, name="compress-ticked"),
    path("elections/", ElectionList.as_view(), name="elections"),
    path("elections/<slug:code>/", election_page, name="election"),
]
