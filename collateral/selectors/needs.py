"""What collateral puts under "Needs you now" on the home page."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count
from django.urls import reverse

from collateral.models import Balance, Break, Correction, Details, Instruction, TaxForm
from collateral.selectors import bank, calls, correction_steps, steps, tax_roles
from collateral.selectors.prices import Prices
from portal import access, calendars, words
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need
from portal.workflows import Step


def instructions_waiting(user: User, now: datetime) -> Iterator[Need]:
    """Yield the instructions and settlement details that wait for this user to authorise or approve them."""
    for verb in steps.FORWARD_VERBS:
        step = steps.STEPS[verb]
        if user.role in step.roles:
            yield from _waiting_for(step, user)


def _waiting_for(step: Step, user: User) -> Iterator[Need]:
    (status,) = step.statuses
    waiting = access.visible(Instruction.objects.filter(status=status).exclude(entered_by=user), user)
    first = list(waiting.whole().order_by("value_date", "pk")[:MOST_OF_A_KIND])
    for each in first:
        yield Need(step.label, f"A {each.summary}", each.get_absolute_url(), each.deadline)
    if len(first) == MOST_OF_A_KIND and (more := waiting.count() - MOST_OF_A_KIND):
        yield Need(step.label, words.count(more, "more instruction"), f"{reverse('instructions')}?status={status}")
    changes = access.visible(Details.objects.filter(status=status).exclude(entered_by=user), user)
    for change in changes.select_related("member"):
        yield Need(step.label, f"A {change.summary}", change.get_absolute_url())


def bank_work(user: User, now: datetime) -> Iterator[Need]:
    """Yield the payments that treasury has yet to send, and the breaks that it has yet to review."""
    if unsent := bank.unsent().count():
        yield Need("Send", f"{words.count(unsent, 'approved payment')} in no payment file yet", reverse("bank"))
    if breaks := Break.objects.filter(is_open=True).count():
        yield Need("Review", f"{words.count(breaks, 'break')} between the bank and the ledger", reverse("breaks"))


def corrections_waiting(user: User, now: datetime) -> Iterator[Need]:
    """Yield the manual corrections that somebody else has entered, for this user to post."""
    waiting = Correction.objects.filter(status__in=correction_steps.STEPS["approve"].statuses)
    if number := waiting.exclude(entered_by=user).count():
        yield Need("Post", words.count(number, "manual correction"), reverse("corrections"))


def securities_at_risk(user: User, now: datetime) -> Iterator[Need]:
    """Yield for a member its securities that are about to stop counting, and for staff those with no fresh price."""
    today = calendars.local_date(now)
    held = list(
        access.visible(Balance.objects.filter(amount__gt=0), user)
        .exclude(asset__issuer=None)
        .select_related("account", "asset")
    )
    prices = Prices((each.asset_id for each in held), today)
    if not user.member_id:
        if stale := sorted({each.asset_id for each in held if prices.status(each.asset_id) == "stale"}):
            yield Need(
                "Upload", f"A price for {words.listed(stale, 'and', most=3)}, held as collateral", reverse("assets")
            )
        return
    expiring = [each for each in held if each.asset.warned_of and each.asset.warned_of == each.asset.counts_until]
    for each in expiring[:MOST_OF_A_KIND]:
        link = f"{reverse('instruction-new')}?type=substitution&account={each.account}&asset={each.asset}"
        due = each.asset.cut_off_on(each.asset.warned_of or today)
        yield Need(
            "Substitute", f"{each.asset.name} in {each.account}, which counts until {each.asset.warned_of}", link, due
        )


def calls_due(user: User, now: datetime) -> Iterator[Need]:
    """Yield the calls that a member must pay, or that treasury must confirm."""
    owed = access.visible(calls.due().filter(account__member__in_default=False), user)
    if calls.may_confirm(user):
        for due, number in owed.values_list("due_at").annotate(Count("pk")).order_by("due_at")[:MOST_OF_A_KIND]:
            yield Need(
                "Confirm", f"The payment of {words.count(number, 'call')}", f"{reverse('calls')}?status=due", due
            )
        return
    for call in owed.filter(amount__gt=0).select_related("account").order_by("due_at", "pk")[:MOST_OF_A_KIND]:
        link = f"{reverse('calls')}?status=due&account={call.account}"
        yield Need(
            "Pay", f"{call.get_round_display()}: {call.summary}. Quote {call.payment_reference}", link, call.due_at
        )


def tax_forms_awaited(user: User, now: datetime) -> Iterator[Need]:
    """Yield the tax forms that this user has been asked to provide."""
    awaited = access.visible(TaxForm.objects.filter(blob=None).select_related("member"), user)
    for form in awaited[:MOST_OF_A_KIND]:
        if tax_roles.may_provide(form, user):
            yield Need("Provide", f"The tax form {form}", reverse("tax-forms"))
