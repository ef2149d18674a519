from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from clearing.porting import files
from clearing.porting.forms import ResponseForm, SignatureForm, TransferFilter, TransferForm
from clearing.porting.models import Transfer
from clearing.porting.selectors import assets as client_assets
from clearing.porting.selectors import needs, paths, transfers
from clearing.porting.selectors.steps import REQUESTERS, STEPS, open_steps_at
from clearing.porting.selectors.transfers import TransferForReader
from clearing.porting.services import requests, responses
from clearing.porting.tables import TransferTable
from portal import access, audit, calendars, clock, timeline, words, workflows
from portal.calendars import HouseCalendar
from portal.errors import Refused
from portal.models import SpecialDay
from portal.web import downloads, steps
from portal.web.actions import actor, refusal_as_message, refusal_on
from portal.web.lists import ListPage

# By kind of transfer, the title of its form and what that is for.
FORMS = {
    "full": (
        "Full transfer",
        "Take over all of a client's contracts in one account at another member, and its assets if it wishes.",
    ),
    "partial": (
        "Partial transfer",
        "Take over the contracts that a client names, from another member. Its assets stay.",
    ),
    "termination": (
        "Early termination",
        "Move the contracts of a client whose agreement has ended to your house account.",
    ),
}


class TransferList(ListPage):
    title = "Porting"
    empty = "No transfer has been asked for. The receiving member asks, with its client's signed consent."
    template_name = "porting/transfers.html"
    table_class = TransferTable
    filterset_class = TransferFilter
    export = ("id", "kind", "client", "with_assets", "day_zero", "status", "from_account", "to_account", "reason")

    def rows(self) -> QuerySet[Transfer]:
        return Transfer.objects.whole().order_by("-id")

    def shown(self, rows: Sequence[Transfer]) -> Sequence[TransferForReader]:
        return [TransferForReader(each, self.user) for each in rows]

    def export_rows(self, rows: Iterator[Transfer]) -> Iterator[Mapping[str, Any]]:
        for each in rows:
            seen = TransferForReader(each, self.user)
            yield vars(each) | {"from_account": each.source.code, "to_account": seen.to_account, "reason": seen.reason}

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in REQUESTERS:
            return []
        is_fcm = self.user.member and self.user.member.is_fcm
        kinds = ["full", "partial"] if is_fcm else list(FORMS)
        return [(FORMS[kind][0], reverse("transfer-new", args=[kind])) for kind in kinds]

    @cached_property
    def calendar(self) -> HouseCalendar:
        return SpecialDay.calendar()

    @cached_property
    def now(self) -> datetime:
        return clock.now()

    def extra_context(self) -> dict[str, Any]:
        count = self.visible().filter(ended_at=None).count()
        counted = words.count(count, "transfer is", "transfers are") if count else "No transfer is"
        return {"headline": f"{counted} under way.", "needs": list(needs.for_user(self.user, self.now))}


def new_transfer(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in FORMS:
        raise Http404
    user = actor(request)
    access.require(user, REQUESTERS, "ask for a transfer")
    form = TransferForm(kind, user, request.POST or None, request.FILES or None)
    if form.is_valid():
        with refusal_on(form):
            return redirect(requests.enter(kind=kind, **form.cleaned_data, actor=user, now=clock.now()))
    title, about = FORMS[kind]
    titles = paths.FORM_STAGES_OF_TERMINATION if kind == Transfer.Kind.TERMINATION else paths.FORM_STAGES
    context = {"title": title, "headline": about, "form": form, "stages": timeline.path(titles, 0, who="you")}
    return render(request, "porting/new_transfer.html", context)


def transfer_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    user = actor(request)
    now = clock.now()
    transfer = access.find(Transfer.objects.whole(), user, pk=pk)
    seen = TransferForReader(transfer, user)
    if file_format := request.GET.get("export"):
        return downloads.table(f"transfer-{pk}", file_format, files.CONTRACT_COLUMNS, seen.rows())
    calendar = SpecialDay.calendar()
    times = transfer.deadlines(calendar)
    verbs = open_steps_at(transfer, user, calendar, now)
    offered = {action.verb: action for action in workflows.actions(STEPS, verbs, "transfer-step", pk)}
    context: dict[str, Any] = {
        "record": transfer,
        "seen": seen,
        "headline": paths.headline(transfer, times),
        "tone": _tone(transfer),
        "stages": paths.stages(transfer, times),
        "signature": SignatureForm(auto_id="second_%s"),
        # These four have forms of their own. The rest are buttons, or ask only for a reason.
        "sign": offered.pop("sign", None),
        "respond": offered.pop("respond", None),
        "sign_response": offered.pop("sign-response", None),
        "consent": offered.pop("consent", None),
        "actions": list(offered.values()),
        "timeline": transfers.milestones(transfer, calendar, now),
        "history": audit.history(transfer, user),
    }
    if "respond" in verbs:
        free = client_assets.free_to_schedule(transfer, calendars.local_date(now))
        form = ResponseForm(transfer, free, request.POST or None)
        context["form"] = form
        if form.is_valid():
            with refusal_on(form):
                responses.enter(pk, **form.response(), actor=user, now=now)
                return redirect(transfer)
    return render(request, "porting/transfer.html", context)


def _tone(transfer: Transfer) -> str:
    if not transfer.ended_at:
        return "waiting"
    return "good" if transfer.status == Transfer.Status.DONE else "bad"


def document(request: HttpRequest, pk: int, purpose: str) -> HttpResponseBase:
    found = get_object_or_404(access.find(Transfer.objects.all(), request.user, pk=pk).documents, purpose=purpose)
    return downloads.stored(str(found), found.blob)


@require_POST
def sign(request: HttpRequest, pk: int, is_response: bool = False) -> HttpResponse:
    form = SignatureForm(request.POST)
    with refusal_as_message(request):
        if not form.is_valid():
            raise Refused("invalid", "Give your position, in at most 100 characters.")
        service = responses.sign if is_response else requests.sign
        service(pk, **form.cleaned_data, actor=actor(request), now=clock.now())
    return redirect("transfer", pk)


@require_POST
def consent(request: HttpRequest, pk: int) -> HttpResponse:
    with refusal_as_message(request):
        requests.consent(pk, declined_assets=request.POST.getlist("declined"), actor=actor(request), now=clock.now())
    return redirect("transfer", pk)


take_step = steps.view(
    {"cancel": requests.cancel, "verify": requests.verify, "effect": requests.carry_out_by_hand}, "transfer"
)
