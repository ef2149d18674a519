"""A member's standing arrangements: where its cash goes, and what excess it keeps."""

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from collateral.forms import DetailsFilter, DetailsForm, ThresholdForm
from collateral.models import Details, Threshold
from collateral.rules import deadlines
from collateral.selectors import progress, settlement_details, steps
from collateral.selectors import thresholds as threshold_selectors
from collateral.services import details, thresholds
from collateral.tables import DetailsTable, ThresholdTable
from collateral.views.instructions import approval_context
from collateral.views.pages import Answer, AnsweringList
from portal import access, clock, words
from portal.filters import ByAccount
from portal.web.actions import actor, back, refusal_as_message, refusal_on


class DetailsList(AnsweringList):
    title = "Settlement details"
    empty = "There are none yet, so no cash can be paid out."
    table_class = DetailsTable
    filterset_class = DetailsFilter
    export = ("id", "member__code", "side", "asset_id", "holder", "iban", "bic", "status", "is_in_force")

    def rows(self) -> QuerySet[Details]:
        return settlement_details.with_standing().order_by("-id")

    def answer(self) -> Answer | None:
        in_force = list(self.visible().filter(Q(is_in_force=True)))
        waiting = self.visible().filter(status__in=Details.OPEN).count()
        detail = (
            f"{words.count(waiting, 'change waits', 'changes wait')} to be authorised or approved." if waiting else ""
        )
        tone = "waiting" if waiting else ""
        if not in_force:
            return Answer("No cash can be paid out yet.", detail, tone) if waiting else None
        if self.user.is_house_staff:
            members = words.count(len({each.member_id for each in in_force}), "member has", "members have")
            return Answer(f"{members} settlement details in force.", detail, tone)
        sentences = []
        for side, whose in ((Details.Side.HOUSE, "Your own"), (Details.Side.CLIENT, "Your clients'")):
            if currencies := sorted(each.asset_id for each in in_force if each.side == side):
                sentences.append(f"{whose} cash can be paid out in {words.listed(currencies, 'and')}.")
        return Answer(" ".join(sentences), detail, tone)

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in steps.ENTERING_ROLES:
            return []
        return [("Change settlement details", reverse("details-new"))]


def new_details(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    form = DetailsForm(request.POST or None)
    access.require(user, steps.ENTERING_ROLES, "enter settlement details")
    if form.is_valid():
        with refusal_on(form):
            entered = details.enter(**form.cleaned_data, actor=user, now=clock.now())
            messages.success(request, "Entered. The old details stand until these are authorised and approved.")
            return redirect(entered)
    context = {"form": form, "stages": progress.stages_to_come(user, progress.IN_FORCE)}
    return render(request, "collateral/details_new.html", context)


def details_page(request: HttpRequest, pk: int) -> HttpResponse:
    found = access.find(settlement_details.with_standing(), request.user, pk=pk)
    context = approval_context(found, actor(request)) | {"current": settlement_details.in_force_beside(found)}
    return render(request, "collateral/details.html", context)


@require_POST
def details_step(request: HttpRequest, pk: int, verb: str) -> HttpResponse:
    if verb not in steps.STEPS:
        raise Http404
    with refusal_as_message(request):
        done = details.step(
            verb, details_id=pk, reason=request.POST.get("reason", ""), actor=actor(request), now=clock.now()
        )
        messages.success(request, f"{done.get_status_display()}: {done.summary}.")
    return back(request, reverse("details", args=[pk]))


class ThresholdList(AnsweringList):
    title = "Thresholds"
    empty = (
        "No threshold is set, so a call asks for the shortfall alone. "
        "An authoriser can set an excess to keep in a house account or a buffer."
    )
    table_class = ThresholdTable
    filterset_class = ByAccount
    export = ("account__code", "amount", "repays_excess", "effective_from", "set_by__username", "set_at")

    def rows(self) -> QuerySet[Threshold]:
        return threshold_selectors.with_standing(self.today).order_by("-id")

    def answer(self) -> Answer | None:
        standing = list(self.visible().exclude(Q(standing="superseded")))
        if not standing:
            return None
        in_force = [each for each in standing if each.effective_from <= self.today]
        keeping = sum(each.amount > 0 for each in in_force)
        headline = "No account keeps a threshold today."
        if keeping:
            headline = f"{words.count(keeping, 'account keeps', 'accounts keep')} a threshold today."
        if repaid := [each.account.code for each in in_force if each.repays_excess]:
            headline += f" Excess cash is repaid from {words.listed(repaid, 'and', most=3)}."
        pending = [each.effective_from for each in standing if each.effective_from > self.today]
        changes = words.count(len(pending), "change is", "changes are")
        detail = f"{changes} pending, from {words.day(min(pending))}." if pending else ""
        return Answer(headline, detail)

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in steps.THRESHOLD_ROLES:
            return []
        return [("Set a threshold", reverse("threshold-new"))]


def new_threshold(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    access.require(user, steps.THRESHOLD_ROLES, "set a threshold")
    form = ThresholdForm(user, request.POST or None)
    if form.is_valid():
        with refusal_on(form):
            made = thresholds.set_threshold(**form.cleaned_data, actor=user, now=now)
            messages.success(request, f"The threshold of {made.account} applies from {words.day(made.effective_from)}.")
            return redirect("thresholds")
    about = f"If you set it now, it applies from {words.day(deadlines.threshold_effective_from(now))}."
    return render(
        request, "portal/form.html", {"title": "Set a threshold", "about": about, "form": form, "button": "Set it"}
    )
