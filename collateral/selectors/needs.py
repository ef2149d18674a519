"""What collateral puts under "Needs you" on Today."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Count, Min, QuerySet
from django.urls import reverse

from collateral.models import Balance, Break, Call, Correction, Details, Instruction, TaxForm
from collateral.selectors import bank, calls, correction_steps, failures, steps, tax_roles
from collateral.selectors.prices import Prices
from portal import access, calendars, money, words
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
        accounts = f"{each.account} to {each.to_account}" if each.to_account else each.account
        instead = f", for {money.show(each.new_amount, str(each.new_asset_id))}" if each.new_amount else ""
        yield Need(
            step.label,
            f"{accounts}{instead}, value {words.day(each.value_date)}. Entered by {each.entered_by}",
            each.get_absolute_url(),
            each.deadline,
            title=f"{step.label} a {each.type} of {money.show(each.amount, each.asset_id)}",
        )
    if len(first) == MOST_OF_A_KIND and (more := waiting.count() - MOST_OF_A_KIND):
        title = f"{step.label} {words.count(more, 'more instruction')}"
        yield Need(step.label, "Tick them in the list", f"{reverse('instructions')}?status={status}", title=title)
    changes = access.visible(Details.objects.filter(status=status).exclude(entered_by=user), user)
    for change in changes.select_related("member")[:MOST_OF_A_KIND]:
        title = f"{step.label} new {change.asset_id} settlement details"
        yield Need(step.label, f"A {change.summary}", change.get_absolute_url(), title=title)


def bank_work(user: User, now: datetime) -> Iterator[Need]:
    """Yield the payments that treasury has yet to send, and the breaks that it has yet to review."""
    if unsent := bank.unsent().count():
        title = f"Send {words.count(unsent, 'payment')}"
        yield Need("Send", "Approved, and in no payment file yet", reverse("bank"), title=title)
    if breaks := Break.objects.filter(is_open=True).count():
        title = f"Review {words.count(breaks, 'break')}"
        yield Need("Review", "The bank's statement differs from the ledger", reverse("breaks"), title=title)


def corrections_waiting(user: User, now: datetime) -> Iterator[Need]:
    """Yield the manual corrections that somebody else has entered, for this user to post."""
    waiting = Correction.objects.filter(status__in=correction_steps.STEPS["approve"].statuses).exclude(entered_by=user)
    for each in waiting.select_related("account", "entered_by").order_by("pk")[:MOST_OF_A_KIND]:
        title = f"Post a correction of {money.show(abs(each.amount), each.asset_id)}"
        text = f"{each.account}: {each.reason}. Entered by {each.entered_by}"
        yield Need("Post", text, each.get_absolute_url(), title=title, button="Review")


def securities_at_risk(user: User, now: datetime) -> Iterator[Need]:
    """Yield for a member its securities that are about to stop counting, and for staff those with no fresh price."""
    held = access.visible(Balance.objects.filter(amount__gt=0), user).exclude(asset__issuer=None)
    if user.member_id:
        return _expiring(held)
    return _unpriced(held, calendars.local_date(now))


def _unpriced(held: QuerySet[Balance], today: date) -> Iterator[Need]:
    codes = list(held.order_by("asset").values_list("asset", flat=True).distinct())
    if not codes:
        return
    prices = Prices(codes, today)
    if stale := [code for code in codes if prices.status(code) == "stale"]:
        text = f"A price for {words.listed(stale, 'and', most=3)}, held as collateral, is stale"
        yield Need(
            "Upload", text, reverse("assets"), button="Review", title=f"Upload {words.count(len(stale), 'price')}"
        )


def _expiring(held: QuerySet[Balance]) -> Iterator[Need]:
    warned = held.exclude(asset__warned_of=None).select_related("account", "asset").order_by("asset__warned_of", "pk")
    expiring = [(each, day) for each in warned if (day := each.asset.counts_until) and day == each.asset.warned_of]
    for each, last_day in expiring[:MOST_OF_A_KIND]:
        yield Need(
            "Substitute",
            f"It counts in {each.account} until {words.day(last_day)}",
            f"{reverse('instruction-new')}?type=substitution&account={each.account}&asset={each.asset}",
            each.asset.cut_off_on(last_day),
            title=f"Substitute {each.asset.name}",
        )


def calls_due(user: User, now: datetime) -> Iterator[Need]:
    """Yield the calls that a member must pay, or that treasury must confirm."""
    owed = access.visible(calls.due().filter(account__member__in_default=False), user)
    link = f"{reverse('calls')}?status=due"
    if calls.may_confirm(user):
        by_deadline = owed.values_list("due_at").annotate(Count("pk"), Count("missed_at")).order_by("due_at")
        for due, number, missed in by_deadline[:MOST_OF_A_KIND]:
            text = f"{missed:,} missed the deadline" if missed else "Once the money has come, or may go"
            title = f"Confirm the payment of {words.count(number, 'call')}"
            yield Need("Confirm", text, link, due, title=title, is_urgent=bool(missed))
        return
    for call in owed.filter(amount__gt=0).select_related("account").order_by("due_at", "pk")[:MOST_OF_A_KIND]:
        yield Need(
            "Pay",
            f"{call.get_round_display()} on {call.account}, for {call.get_purpose_display().lower()}. "
            f"Quote {call.payment_reference}",
            f"{link}#{call.payment_reference}",
            call.due_at,
            title=f"Pay {money.show(call.amount, call.asset_id)}",
            is_urgent=call.missed_at is not None or call.purpose == Call.Purpose.MARGIN,
            button="How to pay",
        )


def payment_failures(user: User, now: datetime) -> Iterator[Need]:
    """Yield each member that has missed a call and is not yet in default, for the house to decide what to do."""
    missed = failures.missed_calls().filter(account__member__in_default=False)
    by_member = missed.values_list("account__member__code").annotate(Count("pk"), Min("due_at"))
    for member, number, since in by_member.order_by("account__member__code")[:MOST_OF_A_KIND]:
        link = f"{reverse('calls')}?status=due&member={member}"
        text = f"{words.count(number, 'call')} unpaid since {words.moment(since)}"
        yield Need("Review", text, link, title=f"{member} is in payment failure", is_urgent=True)


def tax_forms_awaited(user: User, now: datetime) -> Iterator[Need]:
    """Yield the tax forms that this user has been asked to provide."""
    awaited = TaxForm.objects.filter(blob=None, is_from_house=user.is_house_staff).select_related("member")
    for form in access.visible(awaited, user).order_by("pk")[:MOST_OF_A_KIND]:
        if tax_roles.may_provide(form, user):
            text = f"{form.member if form.is_from_house else 'The house'} asked on {words.day(form.requested_on)}"
            link = reverse("tax-form-provide", args=[form.pk])
            yield Need("Provide", text, link, title=f"Provide the tax form {form.name}")
