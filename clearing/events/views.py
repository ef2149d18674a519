from functools import cached_property, partial
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from clearing.events import announcing, forms, names, pairs, recouponing
from clearing.events.filters import EventFilter, PairFilter, PaymentFilter
from clearing.events.models import Announcement, Pair, Payment
from portal import access, audit, clock
from portal.roles import INSTRUCTORS, Role
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import Day, ListPage, Moment, Money, Number, StatusColumn, Table


class EventTable(Table):
    reference = tables.Column("Name", linkify=lambda record: record.get_absolute_url(), order_by="reference__name")
    kind = tables.Column()
    status = StatusColumn()
    event_date = Day("Event of")
    announced_at = Moment("Announced")
    final_price_pct = Number("Final price")
    settles_on = Day()


class EventList(ListPage):
    title = "Credit events"
    about = "Defaults, restructurings, successions and renames. Contracts change only in a morning's margin run."
    empty = "None has been announced."
    table_class = EventTable
    filterset_class = EventFilter
    export = (
        *("id", "reference", "kind", "status", "event_date", "announced_at", "estimated_recovery_pct", "pairs_on"),
        *("notices_until", "final_price_pct", "subordinated_price_pct", "settles_on"),
    )

    def rows(self) -> QuerySet[Announcement]:
        return Announcement.objects.select_related("reference").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        own = [("Announce a credit event", reverse("event-new")), ("Succession or rename", reverse("succession-new"))]
        return own * (self.user.role == Role.OPERATIONS)


class PaymentTable(Table):
    day = Day()
    account = tables.Column(order_by="contract__account__code")
    contract = tables.Column(linkify=True)
    position = Money("Notional settled")
    cash_amount = Money()
    rebate_days = Number("Days")
    rebate = Money("Coupon rebate")
    total = Money(orderable=False)


class EventPage(ListPage):
    title = "Event payments"
    empty = "Nothing has been paid on your contracts."
    template_name = "clearing/event.html"
    table_class = PaymentTable
    filterset_class = PaymentFilter
    export = (
        *("day", "account", "contract", "currency", "position", "final_price_pct", "cash_amount", "rebate_days"),
        *("rebate", "upfront", "total"),
    )

    @cached_property
    def event(self) -> Announcement:
        return access.find(Announcement.objects.all(), self.user, pk=self.kwargs["pk"])

    def rows(self) -> QuerySet[Payment]:
        return self.event.payments.select_related("contract__account", "contract__terms").order_by("pk")

    def extra_context(self) -> dict[str, Any]:
        event = self.event
        user = self.user
        own_pairs = access.visible(Pair.objects.whole().filter(announcement=event), user).order_by("pk")
        return {
            "record": event,
            "may_act": user.role == Role.OPERATIONS and event.is_under_way,
            "may_answer": user.role in INSTRUCTORS,
            "exposures": names.exposures(event, user),
            "pairs": own_pairs[:20],
            "pair_count": own_pairs.count(),
            "consents": access.visible(event.consents.select_related("terms", "member"), user).order_by("pk"),
            "history": audit.history(event, user),
        }


class PairTable(Table):
    id = tables.Column("Pair", linkify=True)
    product = tables.Column(order_by="bought__terms")
    status = StatusColumn()
    buyer = tables.Column(order_by="bought__account__code")
    seller = tables.Column(order_by="sold__account__code")
    amount = Money()
    triggered = Money()


class PairList(ListPage):
    title = "Matched pairs"
    empty = "You are in none."
    table_class = PairTable
    filterset_class = PairFilter
    export = ("id", "announcement", "product", "status", "buyer", "seller", "currency", "amount", "triggered")

    def rows(self) -> QuerySet[Pair]:
        return Pair.objects.whole().order_by("-id")


def pair_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    pair = access.find(Pair.objects.whole(), user, pk=pk)
    is_open = pair.status == Pair.Status.OPEN and pair.announcement.is_under_way
    takes_notices = pair.announcement.takes_notices(clock.now())
    context = {
        "record": pair,
        "contracts": pair.contracts_for(user),
        "may_trigger": is_open and takes_notices and pair.untriggered and user.role in pair.notifiers,
        "may_deliver": is_open and not takes_notices and pair.triggered and user.role == Role.OPERATIONS,
        "history": audit.history(pair, user),
    }
    return render(request, "clearing/pair.html", context)


def _form(form: Any, service: Any, title: str, about: str, button: str) -> Any:
    return steps.form_view(form, service, [Role.OPERATIONS], title=title, about=about, button=button)


ANNOUNCE = _form(
    forms.CreditEventForm,
    announcing.announce,
    "Announce a credit event",
    "Every CDS member is told. The name stops clearing, and credit event margin starts at once.",
    "Announce it",
)
SUCCEED = _form(
    forms.SuccessionForm,
    announcing.announce_succession,
    "Announce a succession or a rename",
    "Contracts and index weights pass on in that morning's margin run.",
    "Announce it",
)
ESTIMATE = _form(
    forms.EstimateForm, announcing.estimate, "Change the estimate", "Margin is run again at once.", "Change it"
)
AUCTION = _form(
    forms.AuctionForm,
    announcing.record_auction,
    "Record the auction",
    "It is paid with that day's Morning Call. Until then, you can record it again.",
    "Record it",
)
PHYSICAL = _form(
    forms.PhysicalForm,
    announcing.settle_physically,
    "Order physical settlement",
    "Buyers are paired with sellers, and you then record each delivery.",
    "Order it",
)
NOTICE = steps.form_view(
    forms.NoticeForm,
    pairs.give_notice,
    (*INSTRUCTORS, Role.OPERATIONS),
    title="Give a credit event notice",
    about="What you trigger is settled and ends. A notice cannot be taken back.",
    button="Give the notice",
)
ANSWERS = {"accept": partial(recouponing.answer, accept=True), "reject": partial(recouponing.answer, accept=False)}
urlpatterns = [
    path("", EventList.as_view(), name="events"),
    path("new/", ANNOUNCE, name="event-new"),
    path("succession/", SUCCEED, name="succession-new"),
    path("<int:pk>/", EventPage.as_view(), name="event"),
    path("<int:pk>/estimate/", ESTIMATE),
    path("<int:pk>/auction/", AUCTION),
    path("<int:pk>/physical/", PHYSICAL),
    path("<int:pk>/<slug:verb>/", steps.view({"reverse": announcing.reverse}, "event")),
    path("pairs/", PairList.as_view(), name="pairs"),
    path("pairs/<int:pk>/", pair_page, name="pair"),
    path("pairs/<int:pk>/notice/", NOTICE),
    path("pairs/<int:pk>/<slug:verb>/", steps.view({"deliver": pairs.record_delivery}, "pair")),
    path("recouponing/<int:pk>/<slug:verb>/", steps.view(ANSWERS)),
]
