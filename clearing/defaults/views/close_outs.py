from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.defaults.forms import AttributionFilter, ByService
from clearing.defaults.models import Attribution, Book, CloseOut, Default, Portfolio, Result
from clearing.defaults.selectors import booked_cases, dma_diagram
from clearing.defaults.selectors import books as book_selectors
from clearing.defaults.selectors import closing as closing_selectors
from clearing.defaults.selectors import waterfalls as waterfall_selectors
from clearing.defaults.selectors.steps import (
    CLOSE_OUT_STEPS,
    DEFAULT_STEPS,
    MANAGERS,
    open_book_steps,
    open_close_out_steps,
    open_default_steps,
)
from clearing.defaults.serializers import requests
from clearing.defaults.services import books, closing, declarations, rehearsals
from clearing.defaults.tables import AttributionTable, CloseOutTable
from clearing.defaults.views import booked_cases as case_views
from clearing.defaults.views import charts, step_forms
from portal import access, audit, calendars, clock, workflows
from portal.models import House
from portal.roles import Role
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import ListPage
from portal.web.serializer_forms import form_of


class CloseOutList(ListPage):
    title = "Defaults"
    empty = "No member has defaulted. Default what-if shows who would bear the loss if one did."
    template_name = "defaults/close_outs.html"
    table_class = CloseOutTable
    filterset_class = ByService
    export = ("id", "member", "service", "status", "closed_at")

    def rows(self) -> QuerySet[CloseOut]:
        return CloseOut.objects.whole().order_by("-default", "service")

    def buttons(self) -> list[tuple[str, str]]:
        buttons = [("Propose a default", reverse("default-new"))]
        if House.current().is_sandbox:
            buttons.insert(0, ("Rehearse a default", reverse("rehearsal-new")))
        return buttons if self.user.role in MANAGERS else []

    def extra_context(self) -> dict[str, Any]:
        proposed = Default.objects.filter(status=Default.Status.PROPOSED).select_related("member")
        return {"proposed": access.visible(proposed, self.user), "under_way": self.visible().filter(closed_at=None)}


def default_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    today = calendars.local_date(clock.now())
    default = access.find(Default.objects.all(), user, pk=pk)
    verbs = open_default_steps(default, user)
    context = {
        "record": default,
        "declare": workflows.actions(DEFAULT_STEPS, {"declare"}.intersection(verbs), "default-step", pk),
        "actions": workflows.actions(DEFAULT_STEPS, {"withdraw"}.intersection(verbs), "default-step", pk),
        "close_outs": [
            (each, "" if each.closed_at else closing_selectors.why_not_ready(each, today))
            for each in default.close_outs.order_by("service")
        ],
        "history": audit.history(default, user),
    }
    return render(request, "defaults/default.html", context)


class CloseOutPage(ListPage):
    title = "Attributions"
    empty = "Nothing has been attributed."
    template_name = "defaults/close_out.html"
    table_class = AttributionTable
    totals = ("amount",)
    filterset_class = AttributionFilter
    export = ("day", "type", "dma", "account", "amount")

    @cached_property
    def close_out(self) -> CloseOut:
        return access.find(CloseOut.objects.whole(), self.user, pk=self.kwargs["pk"])

    def rows(self) -> QuerySet[Attribution]:
        own = Attribution.objects.filter(result__book__close_out=self.close_out)
        return own.select_related("account__service", "result__book__account").order_by("-result", "account__code")

    def export_row(self, row: Attribution) -> dict[str, Any]:
        return dict(
            zip(self.export, (row.result.day, row.result.kind, row.result.book, row.account, row.amount), strict=True)
        )

    def extra_context(self) -> dict[str, Any]:
        record = self.close_out
        user = self.user
        today = calendars.local_date(clock.now())
        waterfall = waterfall_selectors.for_close_out(record, today)
        auctions = Portfolio.objects.filter(book__close_out=record).select_related("book__account", "winner")
        borne = waterfall_selectors.borne_by(user.member_id, waterfall) if user.member_id else []
        context: dict[str, Any] = {
            "record": record,
            "auctions": auctions.order_by("pk"),
            "history": audit.history(record, user),
            "borne": borne,
            "borne_total": sum(amount for _, _, amount in borne),
        }
        if not (user.is_house_staff or user.member == record.member):
            return context

        # The defaulter sees its own accounts, and only staff see the rest.
        stakes = book_selectors.stakes_by_code(record)
        context["stakes"] = [(each, stakes.get(each.account)) for each in waterfall.stakes]
        if not user.is_house_staff:
            return context
        context["waterfall"] = waterfall
        context["chart"] = charts.waterfall_chart(waterfall, record.currency)
        return context | self._management(today, defaulter_has_contracts=any(each.live for each in stakes.values()))

    def _management(self, today: date, *, defaulter_has_contracts: bool) -> dict[str, Any]:
        """Return what staff manage a close-out by: where it stands, the house's accounts, and its open steps."""
        record = self.close_out
        house_books: list[Any] = list(book_selectors.with_live_counts(record))
        waits_for = "" if record.closed_at else closing_selectors.why_not_ready(record, today)
        verbs = open_close_out_steps(
            record,
            self.user,
            is_finished=not waits_for,
            defaulter_has_contracts=defaulter_has_contracts,
            can_merge=len(book_selectors.mergeable(record.pk)) > 1,
        )
        taken_here = [verb for verb in verbs if verb not in _FORM_ROUTES]
        results = Result.objects.filter(book__close_out=record).select_related("book__account")
        return {
            "stages": closing_selectors.stages(
                record,
                defaulter_has_contracts=defaulter_has_contracts,
                house_has_contracts=any(each.live for each in house_books),
                is_ready=not waits_for,
            ),
            "diagram": dma_diagram.for_close_out(record),
            "books": [(each, self._book_links(each)) for each in house_books],
            "results": results.order_by("-pk")[:30],
            "waits_for": waits_for,
            "actions": workflows.actions(CLOSE_OUT_STEPS, taken_here, "close-out-step", record.pk),
            "links": _links_to_forms(verbs, record.pk),
        }

    def _book_links(self, book: Any) -> list[workflows.Action]:
        has_contracts = book.live > 0
        has_unauctioned = has_contracts and book_selectors.has_unauctioned(book)
        verbs = open_book_steps(self.close_out, self.user, has_contracts=has_contracts, has_unauctioned=has_unauctioned)
        return _links_to_forms(verbs, book.pk)


# The steps that have a form of their own, and the name of its address.
_FORM_ROUTES = {
    "take-over": "close-out-take-over",
    "merge": "close-out-merge",
    "auction": "auction-new",
    "hedge-cost": "hedge-cost-new",
}


def _links_to_forms(verbs: list[str], pk: int) -> list[workflows.Action]:
    return [
        workflows.Action(verb, CLOSE_OUT_STEPS[verb], reverse(_FORM_ROUTES[verb], args=[pk]))
        for verb in verbs
        if verb in _FORM_ROUTES
    ]


def _form(body: Any, service: Any, roles: Sequence[Role], title: str, about: str, button: str) -> Any:
    return steps.form_view(form_of(body), service, roles, title=title, about=about, button=button)


proposal_form = _form(
    requests.ProposalBody,
    declarations.propose,
    MANAGERS,
    "Propose a default",
    "Nothing changes, and no member is told, until somebody else declares it.",
    "Propose it",
)
rehearsal_form = _form(
    requests.RehearsalBody,
    rehearsals.rehearse,
    MANAGERS,
    "Rehearse a default",
    "The member defaults now, and the made-up market moves by the stress at today's close. "
    "Neither can be undone in this sandbox.",
    "Default it",
)
take_over_form = step_forms.view(
    CloseOut,
    requests.TakeOverBody,
    books.take_over,
    CLOSE_OUT_STEPS["take-over"].roles,
    title="Take over contracts",
    about=lambda close_out: (
        f"In {close_out.subject}. A client whose contracts you take over can no longer port. "
        "In FX, the accounts that you tick make one initial default management account (DMA)."
    ),
    button="Take them over",
)
merger_form = step_forms.view(
    CloseOut,
    requests.MergerBody,
    books.merge,
    CLOSE_OUT_STEPS["merge"].roles,
    title="Merge default management accounts",
    about=lambda close_out: f"In {close_out.subject}. Later daily amounts are shared by this morning's margins.",
    button="Merge them",
)
hedge_cost_form = step_forms.view(
    Book,
    requests.HedgeCostBody,
    books.record_cost,
    CLOSE_OUT_STEPS["hedge-cost"].roles,
    title="Record a hedge's cost",
    about=lambda book: (
        f"In {book.close_out.currency}, for {book.close_out.subject}. "
        f"Operations uploads the hedge itself as a trade, with {book} as one side."
    ),
    button="Record it",
)
default_step = steps.view({"declare": declarations.declare, "withdraw": declarations.withdraw}, "default")
close_out_step = steps.view({"close": closing.close}, "close-out")
attribution_case = case_views.download_view(CloseOut, booked_cases.for_attribution)
