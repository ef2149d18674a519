"""Calls for margin and for the day's cash, and their payment."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet, Sum
from django.http import Http404
from django.urls import reverse

from collateral import announcements, cover, currencies, details, failures, ledger, rules
from collateral.funds import Funds
from collateral.models import Asset, Call, Line, Payment, Threshold
from portal import access, audit, calendars, jobs, notices, timetable, words
from portal.errors import Conflict, Refused
from portal.models import Account, House, Member, SpecialDay, User
from portal.roles import INSTRUCTORS, Role

Purpose = Call.Purpose
Status = Call.Status
_BOOKS: dict[str, str] = {
    Purpose.CASH: Line.Book.CASH_DUE,
    Purpose.FUND: Line.Book.FUND,
    Purpose.FEES: Line.Book.FEES_DUE,
}


def due() -> QuerySet[Call]:
    return Call.objects.filter(status=Status.DUE)


def due_by(day: date) -> QuerySet[Call]:
    """Return the unpaid calls whose deadline is on this day or before it."""
    return due().filter(due_at__lte=calendars.at(day, time.max))


def with_standing() -> QuerySet[Call]:
    """What the house owes a member in payment failure or default is withheld, and stays on its books as an accrual."""
    has_failed = failures.blocks("account__member")
    return Call.objects.select_related("account", "asset").annotate(
        is_withheld=Q(has_failed, status=Status.DUE, amount__lt=0)
    )


def call_cash(
    amounts: Mapping[Account, Decimal], asset: Asset, day: date, now: datetime, call_round: str = "morning"
) -> None:
    """Call what each account pays, or receives if it is negative. It is due on a day when its currency settles."""
    # A credit event's cash and the morning's variation margin are paid as one sum.
    amounts = dict(amounts)
    same = due().filter(purpose=Purpose.CASH, account__in=amounts, asset=asset, round=call_round, issued_at=now)
    for earlier in same.select_related("account"):
        amounts[earlier.account] += earlier.amount
    same.update(status=Status.REPLACED, closed_at=now)
    made = Call.objects.bulk_create(
        Call(
            account=account,
            purpose=Purpose.CASH,
            round=call_round,
            day=day,
            asset=asset,
            amount=amount,
            issued_at=now,
            due_at=rules.deadline(
                day, now, is_fcm_client_cash=account.member.is_fcm and account.is_clients, centre=asset.centre
            ),
        )
        for account, amount in amounts.items()
        if amount and not account.member.is_house
    )
    announcements.announce(made, Call.Round(call_round).label, now)


def call_margin(funds: Mapping[Account, Funds], call_round: str, day: date, now: datetime) -> None:
    """Call each shortfall and threshold, in the place of any earlier call for it. The caller holds the cover locks."""
    close_covered({account.pk: each for account, each in funds.items()}, now)
    standing = {call.account_id: call for call in due().filter(purpose=Purpose.MARGIN)}
    due().filter(purpose=Purpose.MARGIN).update(status=Status.REPLACED, closed_at=now)
    made = Call.objects.bulk_create(
        _margin_call(account, each.to_call, standing.get(account.pk), call_round, day, now)
        for account, each in funds.items()
        if each.to_call and not account.member.in_default
    )
    title = Call.Round(call_round).label
    announcements.announce(made, title, now)
    if made:
        text = f"{title}: {words.count(len(made), 'account')} short."
        notices.tell_staff(Role.TREASURY, text, link=f"{reverse('calls')}?status=due", at=now)


def _margin_call(
    account: Account, shortfall: Decimal, earlier: Call | None, call_round: str, day: date, now: datetime
) -> Call:
    """Return an unsaved call for a shortfall, in a currency that is open on the day of its deadline."""
    pay_on = calendars.local_date(rules.deadline(day, now))
    preferred = earlier.asset_id if earlier else ""
    cash = currencies.to_meet(shortfall, account.service.base_currency, pay_on, preferred=preferred)
    call = Call(
        account=account,
        purpose=Purpose.MARGIN,
        round=call_round,
        day=day,
        asset=cash.asset,
        amount=cash.amount,
        issued_at=now,
        due_at=rules.deadline(day, now, centre=cash.asset.centre),
    )
    # Calling it again does not buy more time.
    if earlier:
        call.due_at = earlier.due_at
        call.missed_at = earlier.missed_at
    return call


def call_ahead(
    account: Account,
    amount: Decimal,
    cause: str,
    due_at: datetime,
    now: datetime,
    purpose: str = Purpose.AHEAD,
    currency: str = "",
) -> Call:
    """Call margin that an account is about to need, its contribution or its fees. The caller holds its cover lock.

    If the currency is shut at the deadline, margin is called in one that is open, and the others wait for theirs.
    """
    cash = currencies.Cash(Asset.cash(currency or account.service.base_currency), amount)
    if purpose == Purpose.AHEAD:
        cash = currencies.to_meet(amount, cash.asset.code, calendars.local_date(due_at))
    call = Call.objects.create(
        account=account,
        purpose=purpose,
        round=Call.Round.SPECIAL,
        day=calendars.local_date(now),
        asset=cash.asset,
        amount=cash.amount,
        issued_at=now,
        due_at=rules.when_open(due_at, cash.asset.centre),
    )
    announcements.announce([call], cause, now)
    return call


def hand_over(source: Account, target: Account, key: str, now: datetime) -> None:
    """Move what is unpaid or withheld in a defaulter's client account. The caller holds both cover locks."""
    unpaid = due().filter(purpose=Purpose.CASH, account=source)
    today = calendars.local_date(now)
    totals = dict(unpaid.values_list("asset").annotate(Sum("amount")))
    unpaid.update(status=Status.REPLACED, closed_at=now)
    lines = [
        Line(book=Line.Book.CASH_DUE, account=holder, asset_id=code, amount=sign * amount)
        for code, amount in totals.items()
        for holder, sign in ((source, 1), (target, -1))
    ]
    if lines:
        ledger.post(lines, key=key, narrative="Accruals of a ported client", value_date=today, at=now)
    for code, amount in totals.items():
        call_cash({target: amount}, Asset.cash(code), today, now, Call.Round.SPECIAL)


def lapse(call_ids: Sequence[int], now: datetime) -> None:
    due().filter(pk__in=call_ids, purpose=Purpose.AHEAD).update(status=Status.LAPSED, closed_at=now)


def close_covered(funds: Mapping[int, Funds], now: datetime) -> None:
    covered = due().filter(purpose=Purpose.MARGIN, account__in=[pk for pk, each in funds.items() if not each.to_call])
    if members := set(covered.values_list("account__member", flat=True)):
        covered.update(status=Status.COVERED, closed_at=now)
        follow_up(members, now)


def credit(account_id: int, lodged: Decimal, now: datetime) -> None:
    """What is lodged counts towards a call as a payment would, however margin has moved since."""
    if lodged > 0 and (call := due().filter(account=account_id, purpose=Purpose.MARGIN).first()):
        base_currency = call.account.service.base_currency
        today = calendars.local_date(now)
        rest = call.amount - currencies.in_currency_of_call(lodged, base_currency, call.asset_id, today)
        Call.objects.filter(pk=call.pk).update(status=Status.REPLACED if rest > 0 else Status.COVERED, closed_at=now)
        if rest > 0:
            call.pk = None
            call.amount = rest
            call.issued_at = now
            call.save()
            announcements.announce([call], "What your deposit leaves to pay", now)
        follow_up([call.account.member_id], now)


@transaction.atomic
def pass_deadline(now: datetime) -> None:
    accounts = list(Account.objects.select_related("service"))
    cover.lock(each.pk for each in accounts)
    close_covered(cover.funds(accounts, calendars.local_date(now)), now)
    declare_failures(now)
    follow_up({each.member_id for each in accounts}, now)


def declare_failures(now: datetime) -> None:
    """Make a payment failure of each call that is past its deadline. The caller holds every cover lock.

    A sandbox's banks pay at set times, so first they pay any call that was made and fell due between two of those.
    """
    if House.current().is_sandbox:
        _pay_from_sandbox_banks(due().filter(missed_at=None, amount__gt=0, due_at__lt=now), now)
    failures.declare(now)


def follow_up(member_ids: Collection[int], now: datetime) -> None:
    """Start, once, what comes after each of today's calls, for the members that have met them."""
    today = calendars.local_date(now)
    calendar = SpecialDay.calendar()
    # Transfers and backloading come first, as they use what was paid ahead for them.
    reached = min(now, House.current().timetable_done_to or now)
    if not calendar.is_business_day(today) or reached <= calendars.at(today, timetable.AFTER_MORNING_CALL):
        return
    held = [name for name, (_, at) in timetable.CALLS.items() if now >= calendars.at(today, at)]
    has_any = Q(is_fcm=True) | Q(pk__in=Threshold.objects.filter(repays_excess=True).values("account__member"))
    owing = due_by(today).filter(amount__gt=0).exclude(purpose__in=[Purpose.AHEAD, Purpose.FUND])
    members = Member.objects.filter(has_any, pk__in=member_ids, in_default=False)
    for member in members.exclude(pk__in=owing.values("account__member")):
        for name in held if member.is_fcm and calendar.has_intraday_calls(today) else held[:1]:
            key = f"after-{name}-call:{today}:{member.pk}"
            title = f"After the {timetable.CALLS[name][0]}, {today}, {member}"
            jobs.enqueue("collateral.tasks.after_call", key=key, title=title, as_of=now, member_id=member.pk, call=name)


@transaction.atomic
def confirm(*, call_ids: Sequence[int], actor: User, now: datetime) -> list[Call]:
    """Treasury has seen the money arrive, or releases it. All of them, or none."""
    asked = access.visible(Call.objects.filter(pk__in=call_ids), actor)
    if asked.count() != len(set(call_ids)):
        raise Http404("No such call.")
    access.require(actor, [Role.TREASURY], "confirm a payment")
    if not call_ids:
        raise Refused("nothing_chosen", "Tick the calls that have been paid.")
    chosen = _lock(asked)
    for call in chosen:
        if call.status != Status.DUE:
            raise Conflict("wrong_status", f"{call} is {call.status} already.")
        line = _pay(call, actor, now)
        if call.amount < 0:
            Payment.objects.create(line=line, details=details.for_payment(call.account, call.asset_id))
    _record(chosen, actor, now)
    return chosen


@transaction.atomic
def pay_as_banks_would(now: datetime) -> None:
    """In a sandbox every call is paid by itself, unless its currency is shut or its member's bank is to fail."""
    _pay_from_sandbox_banks(due(), now)


def _pay_from_sandbox_banks(calls: QuerySet[Call], now: datetime) -> None:
    paid = []
    today = calendars.local_date(now)
    for call in _lock(
        calls.filter(Q(account__member__bank_pays=True) | Q(amount__lt=0), account__member__in_default=False)
    ):
        with suppress(Conflict), transaction.atomic():
            if call.status == Status.DUE and rules.settles_on(today, call.asset.centre):
                _pay(call, None, now)
                paid.append(call)
    _record(paid, None, now)


def _lock(rows: QuerySet[Call]) -> list[Call]:
    """A call changes only under its account's cover lock. What comes in goes first, as it may end a failure."""
    found = dict(rows.values_list("pk", "account"))
    cover.lock(found.values())
    chosen = Call.objects.filter(pk__in=found).select_related("account__member", "account__service", "asset")
    return sorted(chosen, key=lambda call: (call.amount < 0, call.pk))


def _pay(call: Call, actor: User | None, now: datetime) -> Line:
    today = calendars.local_date(now)
    account = call.account
    if call.amount < 0:
        failures.check_none(account.member)
    if call.purpose == Purpose.REPAYMENT:
        ledger.release(account.pk, call.asset_id, -call.amount)
        before = cover.funds([account], today)[account.pk]
    book = _BOOKS.get(call.purpose, Line.Book.COLLATERAL)
    outside = Line.outside(call.asset, -call.amount)
    call.entry = ledger.post(
        [Line(book=book, account=account, asset=call.asset, amount=call.amount), outside],
        key=f"call:{call.pk}",
        narrative=f"Payment of call {call.pk}, {call.get_purpose_display().lower()}",
        value_date=rules.settlement_day(today, call.asset.centre),
        at=now,
    )
    if call.purpose == Purpose.REPAYMENT:
        cover.check_left(
            account, before, cover.funds([account], today)[account.pk], "The repayment lapses at the next call."
        )
    call.status = Status.PAID
    call.closed_at = now
    call.closed_by = actor
    call.save(update_fields=["status", "closed_at", "closed_by", "entry"])
    return outside


def lapse_repayments(account_ids: Iterable[int], now: datetime) -> None:
    """Give back to these accounts what was set aside to be repaid. The caller holds their cover locks."""
    unpaid = due().filter(purpose=Purpose.REPAYMENT, account__in=account_ids)
    for call in unpaid:
        ledger.release(call.account_id, call.asset_id, -call.amount)
    unpaid.update(status=Status.LAPSED, closed_at=now)


def _record(paid: Iterable[Call], actor: User | None, now: datetime) -> None:
    by_member = defaultdict(list)
    for call in paid:
        by_member[call.account.member_id].append(call)
    for member_id, own in by_member.items():
        text = f"Paid: {words.listed((call.summary for call in own), 'and', most=3)}."
        audit.record("call.paid", own[0], text, actor=actor, members=[member_id], at=now)
        if actor:
            notices.tell_member(member_id, text, link=reverse("calls"), at=now, by_email=True)
    follow_up(by_member.keys(), now)


@transaction.atomic
def rehearse_failure(*, bank_pays: bool, actor: User, now: datetime) -> None:
    access.require(actor, INSTRUCTORS, "stop or start a sandbox's bank")
    if not House.current().is_sandbox:
        raise Conflict("not_a_sandbox", "Only a sandbox has a bank that pays by itself.")
    Member.objects.filter(pk=actor.member_id or 0).update(bank_pays=bank_pays)
    summary = f"{'Started' if bank_pays else 'Stopped'} the sandbox's bank for {actor.member}"
    audit.record("sandbox.bank", actor, summary, actor=actor, members=[actor.member_id], at=now)
