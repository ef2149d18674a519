from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from clearing.porting import assets, progress, requests, responses, sight
from clearing.porting.forms import ResponseForm, SignatureForm, TransferFilter, TransferForm
from clearing.porting.models import Transfer
from clearing.porting.sight import Sight
from portal import access, audit, calendars, clock
from portal.errors import Refused
from portal.models import SpecialDay
from portal.roles import INSTRUCTORS, Role
from portal.web import downloads, steps
from portal.web.actions import actor, refusal_as_message, refusal_on
from portal.web.lists import Day, ListPage, StatusColumn, Table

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


class TransferTable(Table):
    transfer = tables.Column("Transfer", linkify=True, order_by="id")
    kind = tables.Column("Kind", "transfer__get_kind_display", order_by="kind")
    client = tables.Column("Client", "transfer__client", order_by="client")
    source = tables.Column("From", "transfer__source", order_by="source__code")
    to_account = tables.Column("To", order_by="target__member__code")
    day_zero = Day("Day 0", accessor="transfer__day_zero", order_by="day_zero")
    status = StatusColumn("Status", "transfer__status", order_by="status")


class TransferList(ListPage):
    title = "Porting"
    about = "A client's contracts move between members in three Clearing Days. The receiving member asks."
    empty = "No transfer has been asked for."
    table_class = TransferTable
    filterset_class = TransferFilter
    export = ("id", "kind", "client", "with_assets", "day_zero", "status", "from_account", "to_account", "reason")

    def rows(self) -> QuerySet[Transfer]:
        return Transfer.objects.whole().order_by("-id")

    def shown(self, rows: Sequence[Transfer]) -> Sequence[Sight]:
        return [Sight(each, self.user) for each in rows]

    def export_rows(self, rows: Iterator[Transfer]) -> Iterator[Mapping[str, Any]]:
        for each in rows:
            seen = Sight(each, self.user)
            yield vars(each) | {"from_account": each.source.code, "to_account": seen.to_account, "reason": seen.reason}

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in INSTRUCTORS:
            return []
        kinds = list(FORMS)[: 2 if self.user.member and self.user.member.is_fcm else 3]
        return [(FORMS[kind][0], reverse("transfer-new", args=[kind])) for kind in kinds]


def new(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in FORMS:
        raise Http404
    user = actor(request)
    access.require(user, INSTRUCTORS, "ask for a transfer")
    form = TransferForm(kind, user, request.POST or None, request.FILES or None)
    if form.is_valid():
        with refusal_on(form):
            return redirect(requests.enter(kind=kind, **form.cleaned_data, actor=user, now=clock.now()))
    title, about = FORMS[kind]
    return render(
        request, "portal/form.html", {"title": title, "about": about, "form": form, "button": "Sign as first signatory"}
    )


def transfer_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    user = actor(request)
    now = clock.now()
    transfer = access.find(Transfer.objects.whole(), user, pk=pk)
    seen = Sight(transfer, user)
    instructs = user.role in INSTRUCTORS
    signs = user.role == Role.AUTHORISER
    if file_format := request.GET.get("export"):
        return downloads.table(f"transfer-{pk}", file_format, sight.COLUMNS, seen.rows())
    may_respond = instructs and seen.carries and responses.is_open(transfer, now)
    response = seen.response
    context: dict[str, Any] = {
        "record": transfer,
        "seen": seen,
        "signature": SignatureForm(auto_id="second_%s"),
        "may_sign": signs and transfer.status == Transfer.Status.UNSIGNED and transfer.entered_by != user,
        "may_sign_response": signs
        and may_respond
        and response
        and not response.signed_at
        and response.entered_by != user,
        "may_consent": signs and seen.receives and progress.takes_consent(transfer),
        "may_cancel": not transfer.ended_at
        and (user.role == Role.OPERATIONS or (instructs and seen.receives and not transfer.consented_at)),
        "timeline": progress.milestones(transfer, SpecialDay.calendar(), now),
        "history": audit.history(transfer, user),
    }
    if may_respond:
        held = (
            assets.held(assets.holders(transfer), calendars.local_date(now)) if assets.are_scheduled(transfer) else {}
        )
        context["form"] = form = ResponseForm(transfer, held, request.POST or None)
        if form.is_valid():
            with refusal_on(form):
                responses.enter(pk, **form.response(), actor=user, now=now)
                return redirect(transfer)
    return render(request, "clearing/transfer.html", context)


def document(request: HttpRequest, pk: int, purpose: str) -> HttpResponseBase:
    found = get_object_or_404(access.find(Transfer.objects.all(), request.user, pk=pk).documents, purpose=purpose)
    return downloads.stored(str(found), found.blob)


@require_POST
def sign(request: HttpRequest, pk: int, is_response: bool = False) -> HttpResponse:
    form = SignatureForm(request.POST)
    with refusal_as_message(request):
        if not form.is_valid():
            raise Refused("invalid", "Give your position, in at most 100 characters.")
        (responses if is_response else requests).sign(pk, **form.cleaned_data, actor=actor(request), now=clock.now())
    return redirect("transfer", pk)


@require_POST
def consent(request: HttpRequest, pk: int) -> HttpResponse:
    with refusal_as_message(request):
        requests.consent(pk, declined_assets=request.POST.getlist("declined"), actor=actor(request), now=clock.now())
    return redirect("transfer", pk)


urlpatterns = [
    path("", TransferList.as_view(), name="transfers"),
    path("new/<slug:kind>/", new, name="transfer-new"),
    path("<int:pk>/", transfer_page, name="transfer"),
    path("<int:pk>/documents/<slug:purpose>/", document, name="transfer-document"),
    path("<int:pk>/sign/", sign),
    path("<int:pk>/sign-response/", sign, {"is_response": True}),
    path("<int:pk>/consent/", consent),
    path(
        "<int:pk>/<slug:verb>/",
        steps.view({"cancel": requests.cancel, "verify": requests.verify, "effect": requests.carry_out}, "transfer"),
    ),
]
