from functools import cached_property, partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing.events import forms
from clearing.events.forms import EventFilter, PairFilter, PaymentFilter
from clearing.events.models import Announcement, Consent, Pair, Payment
from clearing.events.selectors import contracts, event_steps, pair_steps, recouponing_steps
from clearing.events.services import announcing, pairs, recouponing
from clearing.events.tables import EventTable, PairTable, PaymentTable
from portal import access, audit, clock, workflows
from portal.web import steps
from portal.web.actions import actor
from portal.web.lists import ListPage

# The steps on an event that have a form on a page of their own, with the name of its URL.
FORM_PAGES = {"auction": "event-auction", "estimate": "event-estimate", "physical": "event-physical"}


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
        if self.user.role not in event_steps.ANNOUNCERS:
            return []
        return [("Announce a credit event", reverse("event-new")), ("Succession or rename", reverse("succession-new"))]


class EventPage(ListPage):
    title = "Event payments"
    empty = "Nothing has been paid on your contracts."
    template_name = "events/event.html"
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
        consents = access.visible(event.consents.select_related("terms", "member"), user).order_by("pk")
        verbs = event_steps.open_steps(event, user)
        links = [
            (event_steps.STEPS[verb], reverse(FORM_PAGES[verb], args=[event.pk]))
            for verb in verbs
            if verb in FORM_PAGES
        ]
        taken_here = [verb for verb in verbs if verb not in FORM_PAGES]
        return {
            "record": event,
            "form_links": links,
            "actions": workflows.actions(event_steps.STEPS, taken_here, "event-step", event.pk),
            "exposures": contracts.exposures(event, user),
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
    empty = "You are in none."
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
estimate_page = steps.form_view(
    forms.EstimateForm,
    announcing.change_estimate,
    event_steps.STEPS["estimate"].roles,
    title="Change the estimate",
    about="Margin is run again at once.",
    button="Change it",
)
auction_page = steps.form_view(
    forms.AuctionForm,
    announcing.record_auction,
    event_steps.STEPS["auction"].roles,
    title="Record the auction",
    about="It is paid with that day's Morning Call. Until then, you can record it again.",
    button="Record it",
)
physical_page = steps.form_view(
    forms.PhysicalForm,
    announcing.settle_physically,
    event_steps.STEPS["physical"].roles,
    title="Order physical settlement",
    about="Buyers are paired with sellers, and you then record each delivery.",
    button="Order it",
)
notice_page = steps.form_view(
    forms.NoticeForm,
    pairs.give_notice,
    pair_steps.STEPS["notice"].roles,
    title="Give a credit event notice",
    about="What you trigger is settled and ends. A notice cannot be taken back.",
    button="Give the notice",
)
ANSWERS = {"accept": partial(recouponing.answer, accept=True), "reject": partial(recouponing.answer, accept=False)}
take_event_step = steps.view({"reverse": announcing.reverse_announcement}, "event")
take_pair_step = steps.view({"deliver": pairs.record_delivery}, "pair")
take_recouponing_step = steps.view(ANSWERS)
