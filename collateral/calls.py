"""Calls for margin and for the day's cash, and their payment."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404
from django.urls import reverse

from collateral import cover, ledger, rules
from collateral.models import Asset, Call, Line
from collateral.rules import Funds
from portal import access, audit, calendars, notices, words
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.roles import Role


def due() -> QuerySet[Call]:
    return Call.objects.filter(status=Call.Status.DUE)


def call_cash(amounts: Mapping[Account, Decimal], asset: Asset, day: date, now: datetime) -> None:
    """What each account pays with the Morning Call, or receives if it is negative."""
    Call.objects.bulk_create(
        Call(
            account=account,
            purpose=Call.Purpose.CASH,
            round=Call.Round.MORNING,
            day=day,
            asset=asset,
            amount=amount,
            issued_at=now,
            due_at=rules.deadline(day, now, is_fcm_client_cash=account.member.is_fcm and account.is_clients),
        )
        for account, amount in amounts.items()
        if amount
    )


def call_margin(funds: Mapping[Account, Funds], call_round: str, day: date, now: datetime) -> None:
    """Call each shortfall, in the place of any earlier call for it. The caller holds the cover locks."""
    close_covered({account.pk: each for account, each in funds.items()}, now)
    standing = {call.account_id: call for call in due().filter(purpose=Call.Purpose.MARGIN)}
    due().filter(purpose=Call.Purpose.MARGIN).update(status=Call.Status.REPLACED, closed_at=now)
    deadline = rules.deadline(day, now)
    made = Call.objects.bulk_create(
        Call(
            account=account,
            purpose=Call.Purpose.MARGIN,
            round=call_round,
            day=day,
            asset_id=account.service.base_currency,
            amount=each.shortfall,
            issued_at=now,
            # Calling it again does not buy more time.
            due_at=standing[account.pk].due_at if account.pk in standing else deadline,
        )
        for account, each in funds.items()
        if each.shortfall
    )
    title, link = Call.Round(call_round).label, f"{reverse('calls')}?status=due"
    for call in made:
        text = f"{title}: {call.summary}, by {words.moment(call.due_at)}."
        audit.record("call.issued", call, text, actor=None, members=[call.account.member_id], at=now)
        notices.tell_member(call.account.member_id, text, link=link, at=now)
    if made:
        notices.tell_staff(Role.TREASURY, f"{title}: {words.count(len(made), 'account')} short.", link=link, at=now)


def close_covered(funds: Mapping[int, Funds], now: datetime) -> None:
    covered = [pk for pk, each in funds.items() if not each.shortfall]
    due().filter(purpose=Call.Purpose.MARGIN, account__in=covered).update(status=Call.Status.COVERED, closed_at=now)


@transaction.atomic
def confirm(*, call_ids: Sequence[int], actor: User, now: datetime) -> list[Call]:
    """Treasury has seen the money arrive, or has sent it. All of them, or none."""
    asked = access.visible(Call.objects.filter(pk__in=call_ids), actor)
    if asked.count() != len(set(call_ids)):
        raise Http404("No such call.")
    access.require(actor, [Role.TREASURY], "confirm a payment")
    if not call_ids:
        raise Refused("nothing_chosen", "Tick the calls that have been paid.")
    chosen = _lock(asked)
    for call in chosen:
        if call.status != Call.Status.DUE:
            raise Conflict("wrong_status", f"{call} is {call.status} already.")
    _pay(chosen, actor, now)
    return chosen


@transaction.atomic
def pay_as_banks_would(now: datetime) -> None:
    """In a sandbox the day's cash moves by itself. A shortfall is left for people to meet."""
    _pay([call for call in _lock(due().filter(purpose=Call.Purpose.CASH)) if call.status == Call.Status.DUE], None, now)


def _lock(rows: QuerySet[Call]) -> list[Call]:
    """A call changes only under its account's cover lock."""
    cover.lock(rows.values_list("account", flat=True))
    return list(rows.select_related("account", "asset").order_by("pk"))


def _pay(paid: Sequence[Call], actor: User | None, now: datetime) -> None:
    today = calendars.local_date(now)
    for call in paid:
        book = Line.Book.COLLATERAL if call.purpose == Call.Purpose.MARGIN else Line.Book.CASH_DUE
        call.entry = ledger.post(
            [
                Line(book=book, account=call.account, asset=call.asset, amount=call.amount),
                Line(book=Line.Book.BANK, asset=call.asset, amount=-call.amount),
            ],
            key=f"call:{call.pk}",
            narrative=f"Payment of call {call.pk}, {call.get_purpose_display().lower()}",
            value_date=today,
            at=now,
        )
        call.status, call.closed_at, call.closed_by = Call.Status.PAID, now, actor
    Call.objects.bulk_update(paid, ["status", "closed_at", "closed_by", "entry"], batch_size=500)
    _record(paid, actor, now)


def _record(paid: Iterable[Call], actor: User | None, now: datetime) -> None:
    by_member = defaultdict(list)
    for call in paid:
        by_member[call.account.member_id].append(call)
    for member_id, own in by_member.items():
        text = f"Paid: {words.listed((call.summary for call in own), 'and', most=3)}"
        audit.record("call.paid", own[0], text, actor=actor, members=[member_id], at=now)
