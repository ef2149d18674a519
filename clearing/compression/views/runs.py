from typing import Any

import django_tables2 as tables
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from clearing.compression import elections, files, netting, orders, planning, queries, results, uploads
from clearing.compression.filters import RunFilter
from clearing.compression.models import Run
from clearing.fees.models import Charge
from clearing.trades.filters import ContractFilter
from clearing.trades.models import Contract
from portal import access, audit, calendars, clock, exports, words
from portal.errors import Refused
from portal.roles import INSTRUCTORS
from portal.uploads import services as upload_services
from portal.web import charts, downloads
from portal.web.actions import actor, back, refusal_as_message
from portal.web.lists import ListPage, Moment, Number, StatusColumn, Table


class RunTable(Table):
    id = tables.Column("Run", linkify=True)
    runs_at = Moment("Time")
    member = tables.Column()
    service = tables.Column("Service", accessor="service_id")
    kind = tables.Column()
    blends = tables.Column("Method")
    status = StatusColumn()
    terminated = Number("Contracts ended")
    created = Number("Contracts created")

    def render_blends(self, value: bool) -> str:
        return "Blend" if value else "Net"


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


def run_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = access.find(Run.objects.select_related("service"), request.user, pk=pk)
    if file_format := request.GET.get("export"):
        if "proof" in request.GET:
            return downloads.table(
                f"compression-proof-{pk}", file_format, results.PROOF_COLUMNS, results.proof_rows(run)
            )
        rows = results.rows(run, skipped="skipped" in request.GET)
        return downloads.table(f"compression-results-{pk}", file_format, results.COLUMNS, rows)
    user = actor(request)
    totals = results.totals(run)
    asked = list(run.queries.select_related("raised_by").order_by("pk"))
    groups = Paginator(
        run.groups.exclude(status="skipped").select_related("account").order_by("-status", "pk"), 50
    ).get_page(request.GET.get("page"))
    context = {
        "run": run,
        "when": words.moment(
            run.runs_at, run.service.compression_zone if run.status == Run.Status.SCHEDULED else calendars.PARIS
        ),
        "totals": totals,
        "charts": _charts(totals),
        "flows": results.flows(run),
        "skipped": results.of_groups(
            list(run.groups.filter(status="skipped").select_related("account").order_by("pk")[:50]), 20
        ),
        "charges": Charge.objects.filter(link=run.get_absolute_url()).select_related("account"),
        "queries": asked,
        "may_query": run.status == Run.Status.DONE
        and user.role in INSTRUCTORS
        and all(each.answered_at for each in asked),
        "groups": groups,
        "results": results.of_groups(list(groups), 200),
        "may_cancel": run.status == Run.Status.SCHEDULED and actor(request).role in elections.REQUESTERS,
        "history": audit.history(run, actor(request)),
    }
    return render(request, "clearing/run.html", context)


def _charts(totals: list[dict[str, Any]]) -> list[str]:
    return [
        charts.inline(
            charts.bars(
                [line["currency"] for line in totals],
                {when.capitalize(): [float(line[f"{name}_{when}"]) for line in totals] for when in ("before", "after")},
                title=title,
            ),
            f"{title} before and after, as in the table above.",
        )
        for name, title in (("contracts", "Contracts"), ("gross", "Gross notional"))
        if totals
    ]


@require_POST
def flag(request: HttpRequest, pk: int) -> HttpResponse:
    with refusal_as_message(request):
        queries.flag(run_id=pk, text=request.POST.get("text", ""), actor=actor(request), now=clock.now())
    return redirect("compression-run", pk)


@require_POST
def answer(request: HttpRequest, pk: int, query_id: int) -> HttpResponse:
    with refusal_as_message(request):
        queries.answer(query_id=query_id, text=request.POST.get("text", ""), actor=actor(request), now=clock.now())
    return redirect("compression-run", pk)


@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    with refusal_as_message(request):
        orders.cancel(run_id=pk, actor=actor(request), now=clock.now())
    return redirect("compression-run", pk)


@require_POST
def from_blotter(request: HttpRequest) -> HttpResponse:
    """Write the chosen contracts out as an order, so that they take the path of any upload."""
    user = actor(request)
    now = clock.now()
    live = access.visible(Contract.objects.live().for_display(), user).order_by("pk")
    if "all" in request.POST:
        shown = ContractFilter(
            QueryDict(request.POST["all"]), live.filter(account__in=elections.compressible_accounts()), request=request
        )
        by_name = {contract.contract_id: contract for contract in (shown.qs if shown.is_valid() else ())}
        steps = planning.plan(map(netting.holding, by_name.values()), calendars.local_date(now)).steps
        chosen = [by_name[each.name] for step in steps for each in step.ends]
    else:
        chosen = list(live.filter(pk__in=[Contract.number_in(name) for name in request.POST.getlist("ticked")]))
    with refusal_as_message(request):
        if not chosen:
            raise Refused(
                "nothing_chosen",
                "Nothing here nets. Choose two or more live contracts with the same account, terms and rate.",
            )
        content = exports.write(
            "csv", files.LAYOUT.template, uploads.order_for(chosen, "blend" if "blend" in request.POST else "net")
        )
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
    path("runs/<int:pk>/query/", flag, name="compression-query"),
    path("runs/<int:pk>/query/<int:query_id>/", answer, name="compression-answer"),
    path("from-blotter/", from_blotter, name="compress-ticked"),
]
