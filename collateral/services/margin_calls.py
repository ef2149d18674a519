"""Calling margin, and closing the calls that are no longer needed."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from django.urls import reverse

from collateral.models import Call
from collateral.rules import deadlines
from collateral.rules.funds import Funds
from collateral.selectors import calls, currencies
from collateral.selectors.currencies import Cash
from collateral.services import after_calls, announcements, cash_assets, cover
from portal import calendars, notices, words
from portal.models import Account
from portal.roles import Role


def call_margin(funds: Mapping[Account, Funds], call_round: str, day: date, now: datetime) -> None:
    """Call each account's shortfall and threshold, in the place of any earlier call for it."""
    cover.assert_locked(account.pk for account in funds)
    close_covered({account.pk: each for account, each in funds.items()}, now)
    earlier_calls = {call.account_id: call for call in calls.due().filter(purpose=Call.Purpose.MARGIN)}
    calls.due().filter(purpose=Call.Purpose.MARGIN).update(status=Call.Status.REPLACED, closed_at=now)
    made = Call.objects.bulk_create(
        _margin_call(account, each.to_call, earlier_calls.get(account.pk), call_round, day, now)
        for account, each in funds.items()
        if each.to_call and not account.member.in_default
    )
    title = Call.Round(call_round).label
    announcements.announce(made, title, now)
    if made:
        text = f"{title}: margin is called from {words.listed((str(call.account) for call in made), 'and', most=3)}."
        link = f"{reverse('calls')}?status=due"
        notices.tell_staff(Role.TREASURY, text, link=link, at=now, severity=notices.Severity.ACTION)


def _margin_call(
    account: Account, shortfall: Decimal, earlier: Call | None, call_round: str, day: date, now: datetime
) -> Call:
    """Return an unsaved call for a shortfall, in a currency that is open on the day of its deadline."""
    pay_on = calendars.local_date(deadlines.deadline(day, now))
    preferred = earlier.asset_id if earlier else ""
    own_cash = cash_assets.get_or_add(account.service.base_currency)
    cash = currencies.to_meet(shortfall, own_cash.code, pay_on, preferred=preferred)
    call = Call(
        account=account,
        purpose=Call.Purpose.MARGIN,
        round=call_round,
        day=day,
        asset=cash.asset,
        amount=cash.amount,
        issued_at=now,
        due_at=deadlines.deadline(day, now, centre=cash.asset.centre),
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
    purpose: str = Call.Purpose.AHEAD,
    currency: str = "",
) -> Call:
    """Call margin that an account is about to need, its default fund contribution or its fees.

    If the currency is shut at the deadline, margin is called in one that is open, and the others wait for theirs.
    """
    cover.assert_locked([account.pk])
    cash = Cash(cash_assets.get_or_add(currency or account.service.base_currency), amount)
    if purpose == Call.Purpose.AHEAD:
        cash = currencies.to_meet(amount, cash.asset.code, calendars.local_date(due_at))
    call = Call.objects.create(
        account=account,
        purpose=purpose,
        round=Call.Round.SPECIAL,
        day=calendars.local_date(now),
        asset=cash.asset,
        amount=cash.amount,
        issued_at=now,
        due_at=deadlines.when_open(due_at, cash.asset.centre),
    )
    announcements.announce([call], cause, now)
    return call


def lapse(call_ids: Sequence[int], now: datetime) -> None:
    """Let these calls for margin ahead lapse, if they are unpaid, as what they were for has gone."""
    calls.due().filter(pk__in=call_ids, purpose=Call.Purpose.AHEAD).update(status=Call.Status.LAPSED, closed_at=now)


def close_covered(funds: Mapping[int, Funds], now: datetime) -> None:
    """Close the margin call of each of these accounts that is no longer short."""
    covered = calls.due().filter(
        purpose=Call.Purpose.MARGIN, account__in=[pk for pk, each in funds.items() if not each.to_call]
    )
    if members := set(covered.values_list("account__member", flat=True)):
        covered.update(status=Call.Status.COVERED, closed_at=now)
        after_calls.enqueue(members, now)


def credit_deposit(account_id: int, lodged: Decimal, now: datetime) -> None:
    """Count what an account has lodged towards its margin call, as a payment, however margin has moved since."""
    if lodged <= 0:
        return
    call = calls.due().filter(account=account_id, purpose=Call.Purpose.MARGIN).first()
    if call is None:
        return
    base_currency = call.account.service.base_currency
    today = calendars.local_date(now)
    rest = call.amount - currencies.in_currency_of_call(lodged, base_currency, call.asset_id, today)
    Call.objects.filter(pk=call.pk).update(
        status=Call.Status.REPLACED if rest > 0 else Call.Status.COVERED, closed_at=now
    )
    if rest > 0:
        call.pk = None  # The rest is saved as a new call, with the same deadline.
        call.amount = rest
        call.issued_at = now
        call.save()
        announcements.announce([call], "What your deposit leaves to pay", now)
    after_calls.enqueue([call.account.member_id], now)
