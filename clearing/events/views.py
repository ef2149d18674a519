from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from django.contrib import messages
from django.db.models import F, QuerySet
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from clearing.events import forms
from clearing.events.forms import EventFilter, PairFilter, PaymentFilter
from clearing.events.models import Announcement, Consent, Pair, Payment
from clearing.events.selectors import contracts, event_steps, pair_steps, progress, recouponing_steps
from clearing.events.services import announcing, pairs, recouponing
from clearing.events.tables import EventTable, PairTable, PaymentTable
from portal import access, audit, clock, money, workflows
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import ListPage

# The steps on an event that have a form on a page of their own, with the name of its URL.
FORM_PAGES = {"auction": "event-auction", "estimate": "event-estimate", "physical": "event-physical"}


class EventList(ListPage):
    title = "Credit events"
    empty = "No credit event, succession or rename has been announced. Operations announces each one here."
    template_name = "events/events.html"
    table_class = EventTable
    filterset_class = EventFilter
    export = (
        *("id", "reference", "kind", "status", "event_date", "announced_at", "estimated_recovery_pct", "pairs_on"),
        *("notices_until", "final_price_pct", "subordinated_price_pct", "settles_on"),
    )

    def rows(self) -> QuerySet[Announcement]:
        return Announcement.objects.select_related("reference").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in event_steps.ANNOUNCERS:
            return []
        return [("Announce a credit event", reverse("event-new")), ("Succession or rename", reverse("succession-new"))]

    def extra_context(self) -> dict[str, Any]:
        return {"under_way": self.visible().filter(status__in=Announcement.UNDER_WAY)}


class EventPage(ListPage):
    title = "Event payments"
    empty = "Nothing has been paid on your contracts."
    template_name = "events/event.html"
    table_class = PaymentTable
    totals = ("position", "cash_amount", "rebate", "total")
    total_expressions = {
        "total": F("cash_amount") + F("rebate") + F("upfront"),
        "currency": F("contract__terms__currency"),
    }
    filterset_class = PaymentFilter
    export = (
        *("day", "account", "contract", "currency", "position", "final_price_pct", "cash_amount", "rebate_days"),
        *("rebate", "upfront", "total"),
    )

    @cached_property
    def event(self) -> Announcement:
        return access.find(Announcement.objects.select_related("reference"), self.user, pk=self.kwargs["pk"])

    def rows(self) -> QuerySet[Payment]:
        return self.event.payments.select_related("contract__account", "contract__terms").order_by("pk")

    def extra_context(self) -> dict[str, Any]:
        event = self.event
        user = self.user
        own_pairs = access.visible(Pair.objects.whole().filter(announcement=event), user).order_by("pk")
        consents = access.visible(event.consents.select_related("terms", "member"), user).order_by("pk")
        verbs = event_steps.open_steps(event, user)
        links = [
            (event_steps.STEPS[verb], reverse(FORM_PAGES[verb], args=[event.pk]))
            for verb in verbs
            if verb in FORM_PAGES
        ]
        taken_here = [verb for verb in verbs if verb not in FORM_PAGES]
        exposures = contracts.exposures(event, user)
        return {
            "record": event,
            "stages": progress.stages(event, clock.now()),
            "expected": progress.expected_totals(exposures) if user.member_id else [],
            "bought": [] if user.member_id else progress.bought_totals(exposures),
            "paid": progress.paid_totals(event, user) if user.member_id else [],
            "form_links": links,
            "actions": workflows.actions(event_steps.STEPS, taken_here, "event-step", event.pk),
            "exposures": exposures,
            "pairs": own_pairs[:20],
            "pair_count": own_pairs.count(),
            "consents": [(consent, self._answers_to(consent)) for consent in consents],
            "history": audit.history(event, user),
        }

    def _answers_to(self, consent: Consent) -> list[workflows.Action]:
        verbs = recouponing_steps.open_steps(consent, self.user)
        return workflows.actions(recouponing_steps.STEPS, verbs, "recouponing-step", consent.pk)


class PairList(ListPage):
    title = "Matched pairs"
    empty = "There are no matched pairs. They are made for a restructuring, or for physical settlement."
    totals = ("amount", "triggered")
    total_expressions = {"currency": F("bought__terms__currency")}
    table_class = PairTable
    filterset_class = PairFilter
    export = ("id", "announcement", "product", "status", "buyer", "seller", "currency", "amount", "triggered")

    def rows(self) -> QuerySet[Pair]:
        return Pair.objects.whole().order_by("-id")


def pair_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    pair = access.find(Pair.objects.whole(), user, pk=pk)
    verbs = pair_steps.open_steps(pair, user, clock.now())
    taken_here = [verb for verb in verbs if verb != "notice"]
    context = {
        "record": pair,
        "contracts": pair.contracts_for(user),
        "notice_step": pair_steps.STEPS["notice"] if "notice" in verbs else None,
        "actions": workflows.actions(pair_steps.STEPS, taken_here, "pair-step", pair.pk),
        "history": audit.history(pair, user),
    }
    return render(request, "events/pair.html", context)


announce_page = steps.form_view(
    forms.CreditEventForm,
    announcing.announce,
    event_steps.ANNOUNCERS,
    title="Announce a credit event",
    about="Every CDS member is told. The name stops clearing, and credit event margin starts at once.",
    button="Announce it",
)
succession_page = steps.form_view(
    forms.SuccessionForm,
    announcing.announce_succession,
    event_steps.ANNOUNCERS,
    title="Announce a succession or a rename",
    about="Contracts and index weights pass on in that morning's margin run.",
    button="Announce it",
)


def _event_form(
    verb: str, form_class: type[Form], service: Callable[..., object], *, about: str, button: str
) -> Callable[..., HttpResponse]:
    """Return the page of a step on an event. It names the event, and leads back to it if the step is not open."""
    step = event_steps.STEPS[verb]

    def page(request: HttpRequest, pk: int) -> HttpResponse:
        access.require(actor(request), step.roles, step.label.lower())
        event = access.find(Announcement.objects.select_related("reference"), request.user, pk=pk)
        if conflict := event_steps.obstacle(event, verb):
            messages.error(request, conflict.message)
            return redirect(event)
        texts = {"title": step.label, "about": f"For {event.subject}. {about}", "button": button}
        return steps.form_view(form_class, service, step.roles, **texts)(request, pk=pk)

    return page


estimate_page = _event_form(
    "estimate", forms.EstimateForm, announcing.change_estimate, about="Margin is run again at once.", button="Change it"
)
auction_page = _event_form(
    "auction",
    forms.AuctionForm,
    announcing.record_auction,
    about="It is paid with that day's Morning Call. Until then, you can record it again.",
    button="Record it",
)
physical_page = _event_form(
    "physical",
    forms.PhysicalForm,
    announcing.settle_physically,
    about="Buyers are paired with sellers, and you then record each delivery.",
    button="Order it",
)


def notice_page(request: HttpRequest, pk: int) -> HttpResponse:
    pair = access.find(Pair.objects.whole(), request.user, pk=pk)
    step = pair_steps.STEPS["notice"]
    about = (
        f"{pair}, on {pair.product}, has {money.show(pair.untriggered, pair.currency)} untriggered. "
        "What you trigger is settled and ends. A notice cannot be taken back."
    )
    page = steps.form_view(
        forms.NoticeForm, pairs.give_notice, step.roles, title=step.label, about=about, button="Give the notice"
    )
    return page(request, pk=pk)


ANSWERS = {"accept": partial(recouponing.answer, accept=True), "reject": partial(recouponing.answer, accept=False)}
take_event_step = steps.view({"reverse": announcing.reverse_announcement}, "event")
take_pair_step = steps.view({"deliver": pairs.record_delivery}, "pair")
take_recouponing_step = steps.view(ANSWERS)
