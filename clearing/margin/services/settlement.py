"""Posting each day's cash, and ending the contracts that have paid their last."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Q
from django.urls import reverse

from clearing.margin.models import AwaitedFixing, Difference, Position, Settlement
from clearing.margin.rules import cash
from clearing.margin.rules.cash import Cash
from clearing.margin.selectors.context import Context
from clearing.margin.services import making_good
from clearing.products.models import Terms
from clearing.products.rules.terms import CdsTerms, ProductTerms
from clearing.trades.models import Contract, Event
from clearing.trades.services import book
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding, last_day
from collateral.models import Asset, Line
from collateral.services import announcements, cash_assets, cash_calls, cover, ledger
from portal import audit, calendars, money, notices, words
from portal.models import Account

POSTINGS = {
    "variation_margin": "Variation margin",
    "price_alignment": "Price alignment interest",
    "coupons": "Coupons and NDF settlements",
    "upfronts": "Upfronts",
}
# What makes good an earlier day's estimate is counted in its part, and has a ledger entry of its own.
MADE_GOOD = {
    "price_alignment": "Price alignment interest made good",
    "coupons": "Coupons and NDF settlements made good",
}


def settle(
    positions: Sequence[Position], held: Mapping[int, list[Holding]], context: Context, now: datetime
) -> dict[int, str]:
    """Post each position's cash up to the run's day. Return, by account id, why any could not be settled."""
    cover.assert_locked(position.pk for position in positions)
    day = context.run.day
    failures = {}
    by_currency = defaultdict(list)
    making_good.find_differences(context)
    differences = making_good.unpaid_differences()
    behind = [position for position in positions if position.paid_to < day]
    for position in behind:
        settled = {currency: Decimal(value) for currency, value in position.settled.items()}
        try:
            owed = cash.owed(held.get(position.pk, []), settled, position.paid_to, context.pricer)
        except Unpriceable as fault:
            failures[position.pk] = str(fault)
        else:
            for currency in differences[position.pk]:
                owed.setdefault(currency, Cash())
            for currency, each in owed.items():
                by_currency[currency].append((position, each))
    is_everyone = len(behind) == len(positions) and not failures
    for currency, owed_in_it in sorted(by_currency.items()):
        rows = _rounded(currency, owed_in_it, context, is_everyone=is_everyone)
        _save(rows, {row.account_id: differences[row.account_id][currency] for row in rows})
        making_good.await_fixings(zip(rows, (each for _, each in owed_in_it), strict=True))
        _post(currency, rows, context, now)
    for position in behind:
        if position.pk not in failures:
            position.paid_to = day
    return failures


def _rounded(
    currency: str, owed: list[tuple[Position, Cash]], context: Context, *, is_everyone: bool
) -> list[Settlement]:
    """Return the unsaved settlements in one currency, and bring each position's settled value up to date.

    Each amount is rounded across the house, so that what sums to zero still does.
    """
    columns = {}
    for name in ("value", "price_alignment", "coupons", "upfronts"):
        exact = [getattr(each, name) for _, each in owed]
        # Blended rates leave the house out by fractions of a cent, which are shared and not left to mount up.
        shares_residue = is_everyone and name == "value" and abs(sum(exact)) < len(exact)
        residue_each = sum(exact) / len(exact) if shares_residue else 0
        columns[name] = money.rounded_together([each - residue_each for each in exact], currency)
    rows = []
    for index, (position, each) in enumerate(owed):
        amounts = {name: column[index] for name, column in columns.items()}
        settled_before = Decimal(position.settled.pop(currency, 0))
        rows.append(
            Settlement(
                account=position.account,
                run=context.run,
                day=context.run.day,
                since=position.paid_to,
                currency=currency,
                variation_margin=amounts["value"] - settled_before,
                interest_rate_pct=None if each.interest_rate_pct is None else round(Decimal(each.interest_rate_pct), 8),
                estimates=each.notes,
                **amounts,
            )
        )
        if amounts["value"]:
            position.settled[currency] = str(amounts["value"])
    return rows


def _save(rows: list[Settlement], differences: Mapping[int, list[Difference]]) -> None:
    """Save the day's cash, with each account's unpaid differences added to it."""
    for row in rows:
        for each in differences[row.account_id]:
            each.paid_with = row
            if each.part == AwaitedFixing.Part.COUPONS:
                row.coupons += each.amount
                row.coupons_made_good += each.amount
            else:
                row.price_alignment += each.amount
                row.price_alignment_made_good += each.amount
    Settlement.objects.bulk_create(rows)
    Difference.objects.bulk_update([each for own in differences.values() for each in own], ["paid_with"])


def _post(currency: str, rows: list[Settlement], context: Context, now: datetime) -> None:
    """Post each part of one currency's cash to the ledger, and call what each account owes."""
    asset = cash_assets.get_or_add(currency)
    run = context.run
    for name, title in POSTINGS.items():
        made_good = {row.account: getattr(row, f"{name}_made_good", Decimal(0)) for row in rows}
        amounts = {row.account: getattr(row, name) - made_good[row.account] for row in rows}
        post(amounts, asset, f"{name}:{currency}:{run.pk}", title, run.day, now)
        if name in MADE_GOOD:
            post(made_good, asset, f"{name}_made_good:{currency}:{run.pk}", MADE_GOOD[name], run.day, now)
    cash_calls.call_cash({row.account: -row.total for row in rows}, asset, run.day, now)
    announcements.mark_estimated([row.account_id for row in rows if row.estimates], currency)


def post(
    amounts: Mapping[Account, Decimal],
    asset: Asset,
    key: str,
    title: str,
    day: date,
    now: datetime,
    against: str = Line.Book.CLEARING,
) -> None:
    """Post one ledger entry of cash that is due to each account, or from it where the amount is negative."""
    lines = [
        Line(book=Line.Book.CASH_DUE, account=account, asset=asset, amount=amount)
        for account, amount in amounts.items()
        if amount
    ]
    # The house carries the other side of an account that is waiting for market data.
    if unmatched := sum(line.amount for line in lines):
        lines.append(Line(book=against, asset=asset, amount=-unmatched))
    if lines:
        value_date = calendars.adjust(day, "FOLLOWING", (calendars.TARGET, asset.centre))
        ledger.post(lines, key=key, narrative=f"{title}, {day}", value_date=value_date, at=now)


def pay(
    amounts: Mapping[Account, Decimal],
    asset: Asset,
    key: str,
    title: str,
    day: date,
    now: datetime,
    call_round: str = "morning",
) -> None:
    """Post cash from the house's default account to these accounts, or into it, and call what they owe."""
    post(amounts, asset, key, title, day, now, Line.Book.DEFAULT)
    cash_calls.call_cash(
        {account: -amount for account, amount in amounts.items() if amount}, asset, day, now, call_round
    )


def mature(unsettled: Sequence[int], context: Context, now: datetime) -> None:
    """End the contracts that have made their last payment, and tell their members.

    The house stays flat: terms wait on every side for an unsettled account, an upfront or a credit event.
    """
    day = context.run.day
    live = Contract.objects.live()
    reached = Terms.objects.filter(maturity_date__lte=day, pk__in=live.values("terms"))
    reached = reached.exclude(pk__in=live.filter(Q(account__in=unsettled) | Q(upfront_date__gt=day)).values("terms"))
    over = [terms.pk for terms in reached if _is_over(terms.value, context)]
    ending = (
        list(live.filter(terms__any=over).values_list("pk", "account", "account__member", "account__code"))
        if over
        else []
    )
    if not ending:
        return
    cover.assert_locked(account_id for _, account_id, _, _ in ending)
    event = Event(kind=Event.Kind.MATURITY, reason=f"Matured, and paid in full by {day}")
    book.apply([book.Change(event, [number for number, *_ in ending])], now)
    codes_by_member = defaultdict(list)
    for _, _, member_id, code in ending:
        codes_by_member[member_id].append(code)
    for member_id, codes in codes_by_member.items():
        accounts = words.listed(sorted(set(codes)), "and", most=3)
        text = f"{words.count(len(codes), 'contract')} matured in {accounts}, paid in full by {day}."
        audit.record("contracts.matured", event, text, actor=None, members=[member_id], at=now)
        notices.tell_member(member_id, text, link=f"{reverse('contracts')}?status=ended", at=now)


def _is_over(terms: ProductTerms, context: Context) -> bool:
    """Return whether contracts on these terms have made their last payment, and await no credit event."""
    if last_day(terms) > context.run.day:
        return False
    return not (isinstance(terms, CdsTerms) and context.parameters.awaits_event(terms))
