from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from clearing.compression.files import results as result_files
from clearing.compression.forms import RunFilter
from clearing.compression.models import Group, Run
from clearing.compression.selectors import paths, results, steps
from clearing.compression.selectors.orders import all_that_net, live_contracts, ticked
from clearing.compression.services import order_files, orders, queries
from clearing.compression.tables import RunTable
from clearing.compression.views.summaries import BeforeAndAfter
from clearing.trades.forms import ContractFilter
from portal import access, audit, calendars, clock, words
from portal.web import downloads
from portal.web.actions import actor, back, refusal_as_message
from portal.web.lists import ListPage
from portal.workflows import Action

GROUPS_SHOWN = 20
SKIPPED_SHOWN = 50


class RunList(ListPage):
    title = "Compression runs"
    empty = "Nothing has been compressed yet. Opportunities shows what would net."
    template_name = "compression/runs.html"
    totals = ("terminated", "created")
    table_class = RunTable
    filterset_class = RunFilter
    export = ("id", "runs_at", "member__code", "service__code", "kind", "status", "terminated", "created")

    def rows(self) -> QuerySet[Run]:
        return Run.objects.select_related("member", "service").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        if not steps.may_request(self.user):
            return []
        return [("Upload an order", reverse("upload-new", args=["compression"]))]

    def extra_context(self) -> dict[str, Any]:
        return {"recent": results.recent(self.visible(), clock.now()), "days": results.RECENT_DAYS}


def run_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = access.find(Run.objects.select_related("service", "member", "upload"), request.user, pk=pk)
    if file_format := request.GET.get("export"):
        return _download(request, run, file_format)
    user = actor(request)
    asked = results.queries_on(run)
    groups = Paginator(results.tried_groups(run), GROUPS_SHOWN).get_page(request.GET.get("page"))
    open_steps = steps.open_steps(run, asked, user)
    # The other two steps ask for a text, and have forms of their own beside the queries.
    actions = []
    if "cancel" in open_steps:
        actions.append(Action("cancel", open_steps["cancel"], reverse("compression-cancel", args=[pk])))
    zone = run.service.compression_zone if run.status == Run.Status.SCHEDULED else calendars.PARIS
    group_counts = results.group_counts(run)
    context = {
        "run": run,
        "when": words.moment(run.runs_at, zone),
        "zone": zone,
        "stages": paths.for_run(run, user),
        "saving": BeforeAndAfter(results.savings_of(run)),
        "group_counts": group_counts,
        "headline": _headline(run),
        "tone": _tone(run, refused=group_counts.get(Group.Status.REFUSED, 0)),
        "flows": results.flows(run),
        "skipped": results.for_groups(list(results.skipped_groups(run)[:SKIPPED_SHOWN]), most=20),
        "charges": run.charges.select_related("account").order_by("pk"),
        "queries": asked,
        "groups": groups,
        "results": results.for_groups(list(groups), most=200),
        "open_steps": open_steps,
        "actions": actions,
        "history": audit.history(run, user),
    }
    return render(request, "compression/run.html", context)


def _headline(run: Run) -> str:
    if run.status == Run.Status.SCHEDULED:
        contracts = words.count(results.contracts_waiting(run), "contract")
        return f"The order is placed, for the {run.method} of {contracts}."
    if run.status == Run.Status.CANCELLED:
        return "The order was cancelled, and nothing changed."
    if not run.terminated:
        return "Nothing was compressed."
    return f"{run.terminated:,} contracts became {run.created:,}."


def _tone(run: Run, *, refused: int) -> str:
    if run.status == Run.Status.CANCELLED:
        return ""
    if run.status == Run.Status.SCHEDULED:
        return "waiting"
    if not run.terminated:
        return "bad"
    return "waiting" if refused else "good"


def _download(request: HttpRequest, run: Run, file_format: str) -> HttpResponseBase:
    if "proof" in request.GET:
        rows = result_files.proof_rows(run)
        return downloads.table(f"compression-proof-{run.pk}", file_format, result_files.PROOF_COLUMNS, rows)
    rows = result_files.rows(run, skipped="skipped" in request.GET)
    return downloads.table(f"compression-results-{run.pk}", file_format, result_files.COLUMNS, rows)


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
    """Preview an order for the ticked contracts, or for all that net among those which the blotter's filter shows."""
    user = actor(request)
    now = clock.now()
    if "all" in request.POST:
        shown = ContractFilter(QueryDict(request.POST["all"]), live_contracts(user), request=request)
        chosen = all_that_net(shown.qs, now) if shown.is_valid() else []
    elif "ticked" in request.POST:
        chosen = ticked(user, request.POST.getlist("ticked"))
    else:
        access.require(user, steps.REQUESTERS, "order compression")
        messages.error(request, "Tick the contracts that you want to compress, or press Compress all that net.")
        return back(request, reverse("contracts"))
    with refusal_as_message(request):
        return redirect(order_files.preview_from_blotter(chosen, blend="blend" in request.POST, actor=user, now=now))
    return back(request, reverse("contracts"))
