from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.defaults import bodies, books, closing, declaring, drawing, estate, records, rehearsing
from clearing.defaults.filters import AttributionFilter, ByService
from clearing.defaults.managing import MANAGERS
from clearing.defaults.models import Attribution, CloseOut, Default, Portfolio, Result
from clearing.defaults.views import cases
from portal import access, audit, calendars, clock
from portal.models import House
from portal.web import steps
from portal.web.actions import actor
from portal.web.bodies import form_of
from portal.web.lists import Day, ListPage, Moment, Money, StatusColumn, Table


class CloseOutTable(Table):
    defaulter = tables.Column("Member", "default__member__name", linkify=lambda record: record.get_absolute_url())
    service = tables.Column()
    status = StatusColumn(order_by="closed_at")
    declared = Moment("Declared", "default__declared_at")
    closed_at = Moment("Closed")


class CloseOutList(ListPage):
    title = "Defaults"
    about = "A default is managed, and paid for, in each service apart."
    empty = "No member has defaulted."
    template_name = "clearing/close_outs.html"
    table_class = CloseOutTable
    filterset_class = ByService
    export = ("id", "member", "service", "status", "closed_at")

    def rows(self) -> QuerySet[CloseOut]:
        return CloseOut.objects.whole().order_by("-default", "service")

    def buttons(self) -> list[tuple[str, str]]:
        rehearse = [("Rehearse a default", reverse("rehearsal-new"))] * House.current().is_sandbox
        return [*rehearse, ("Propose a default", reverse("default-new"))] * (self.user.role in MANAGERS)

    def extra_context(self) -> dict[str, Any]:
        return {
            "proposed": access.visible(Default.objects.filter(status="proposed").select_related("member"), self.user)
        }


def default_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    today = calendars.local_date(clock.now())
    default = access.find(Default.objects.all(), user, pk=pk)
    context = {
        "record": default,
        "may_act": user.role in MANAGERS and default.status == Default.Status.PROPOSED,
        "close_outs": [
            (each, "" if each.closed_at else closing.why_not(each, today))
            for each in default.close_outs.order_by("service")
        ],
        "history": audit.history(default, user),
    }
    return render(request, "clearing/default.html", context)


class AttributionTable(Table):
    day = Day("Day", "result__day")
    kind = tables.Column("Of", "result__kind")
    book = tables.Column("From", "result__book__account__code")
    account = tables.Column("To", order_by="account__code")
    amount = Money(currency="account__service__base_currency")


class CloseOutPage(ListPage):
    title = "Attributions"
    empty = "Nothing has been attributed."
    template_name = "clearing/close_out.html"
    table_class = AttributionTable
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
        fall = estate.waterfall_of(record, today)
        own = f"{user.member}-"
        context: dict[str, Any] = {
            "record": record,
            "auctions": Portfolio.objects.filter(book__close_out=record)
            .select_related("book__account", "winner")
            .order_by("pk"),
            "history": audit.history(record, user),
            "borne": [
                (layer, code, amount)
                for layer in fall.layers
                for code, amount in layer.taken.items()
                if user.member_id and amount and code.startswith(own)
            ],
            "fall": fall if user.is_house_staff else None,
        }
        if user.is_house_staff or user.member == record.member:
            live = Count("account__contracts", filter=Q(account__contracts__ended_by=None))
            kept = {
                str(each): each for each in record.stakes.select_related("account", "book__account").annotate(live=live)
            }
            context["stakes"] = [(each, kept.get(each.account)) for each in fall.stakes]
            context["holds_any"] = any(each.live for each in kept.values())
        if user.is_house_staff:
            context |= {
                "chart": drawing.chart(fall),
                "diagram": drawing.diagram(record),
                "books": record.books.select_related("account", "merged_into__account")
                .annotate(live=live)
                .order_by("pk"),
                "results": Result.objects.filter(book__close_out=record)
                .select_related("book__account")
                .order_by("-pk")[:30],
                "may_act": user.role in MANAGERS and not record.closed_at,
                "waits_for": "" if record.closed_at else closing.why_not(record, today),
            }
        return context


def _form(body: Any, service: Any, title: str, about: str, button: str) -> Any:
    return steps.form_view(form_of(body), service, MANAGERS, title=title, about=about, button=button)


PROPOSE = _form(
    bodies.ProposalBody,
    declaring.propose,
    "Propose a default",
    "Nothing changes, and no member is told, until somebody else declares it.",
    "Propose it",
)
REHEARSE = _form(
    bodies.RehearsalBody,
    rehearsing.rehearse,
    "Rehearse a default",
    "The member defaults now, and the made-up market moves by the stress at today's close. "
    "Neither can be undone in this sandbox.",
    "Default it",
)
TAKE_OVER = _form(
    bodies.TakeOverBody,
    books.take_over,
    "Take over contracts",
    "A client whose contracts you take over can no longer port. In FX, "
    "the accounts that you tick make one initial DMA.",
    "Take them over",
)
MERGE = _form(
    bodies.MergerBody,
    books.merge,
    "Merge default management accounts",
    "Later daily amounts are shared by this morning's margins.",
    "Merge them",
)
COST = _form(
    bodies.HedgeCostBody,
    books.record_cost,
    "Record a hedge's cost",
    "Operations uploads the hedge itself as a trade, with the house's account as one side.",
    "Record it",
)
urlpatterns = [
    path("", CloseOutList.as_view(), name="close-outs"),
    path("declarations/new/", PROPOSE, name="default-new"),
    path("declarations/rehearse/", REHEARSE, name="rehearsal-new"),
    path("declarations/<int:pk>/", default_page, name="default"),
    path(
        "declarations/<int:pk>/<slug:verb>/",
        steps.view({"declare": declaring.declare, "withdraw": declaring.withdraw}, "default"),
    ),
    path("<int:pk>/", CloseOutPage.as_view(), name="close-out"),
    path("<int:pk>/case/", cases.download(CloseOut, records.of_attribution)),
    path("<int:pk>/take-over/", TAKE_OVER),
    path("<int:pk>/merge/", MERGE),
    path("<int:pk>/<slug:verb>/", steps.view({"close": closing.close}, "close-out")),
    path("books/<int:pk>/hedge-cost/", COST, name="hedge-cost-new"),
]
