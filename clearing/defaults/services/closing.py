"""Booking a default's waterfall, once its contracts are gone."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum

from clearing.defaults.models import Charge, CloseOut, Default, Portfolio
from clearing.defaults.rules.waterfall import ZERO, Waterfall
from clearing.defaults.selectors import close_outs as close_out_selectors
from clearing.defaults.selectors import closing as closing_selectors
from clearing.defaults.selectors import waterfalls as waterfall_selectors
from clearing.defaults.selectors.steps import CLOSE_OUT_STEPS
from clearing.defaults.services import common, distribution
from clearing.margin.services import making_good, settlement
from collateral.models import Call, Line
from collateral.rules import liquidation
from collateral.selectors import calls, coverage
from collateral.services import cash_assets, cover, ledger
from portal import access, calendars, money, notices
from portal.errors import Conflict
from portal.models import Account, Member, User


@transaction.atomic
def close(close_out_id: int, *, actor: User, now: datetime) -> None:
    """Book a close-out's waterfall in the ledger, charge the survivors their parts, and close it."""
    access.require(actor, CLOSE_OUT_STEPS["close"].roles, "close a default")
    common.lock_defaults(now)
    close_out = close_out_selectors.find_open(close_out_id, actor, "close")
    today = calendars.local_date(now)
    accounts = Account.objects.select_related("member", "service").in_bulk(field_name="code")
    cover.lock(each.pk for each in accounts.values())
    if reason := closing_selectors.why_not_ready(close_out, today):
        raise Conflict("not_finished", reason)
    distribution.end_if_sold(today, now)
    close_out.inputs = waterfall_selectors.inputs_by_close_out(close_out.service_id, today)[close_out]
    close_out.closed_at = now
    close_out.save()
    waterfall = waterfall_selectors.from_inputs(close_out.inputs)
    currency = close_out.currency
    lines = [
        *_set_off([accounts[each.account] for each in waterfall.stakes], now),
        *_from_the_defaulter(close_out, waterfall, accounts, today),
        *_from_the_others(close_out, waterfall, accounts),
    ]
    # The house's default book takes the other side of each, and treasury sells or converts what it then holds.
    lines = [each for each in lines if each.amount]
    lines += [Line(book=Line.Book.DEFAULT, asset_id=each.asset_id, amount=-each.amount) for each in lines]
    if lines:
        ledger.post(
            lines, key=f"default:closed:{close_out.pk}", narrative=f"Waterfall. {close_out}", value_date=today, at=now
        )
    if close_out.period and not close_out.period.close_outs.open():
        spare = {accounts[code]: amount for code, amount in waterfall.left["haircuts"].items()}
        settlement.pay(
            spare,
            cash_assets.get_or_add(currency),
            f"default:refund:{close_out.pk}",
            "Haircuts that were not needed",
            today,
            now,
            Call.Round.SPECIAL,
        )
    _release(close_out, today, list(accounts.values()))
    # The waterfall is final, so it cannot take in a fixing that has yet to be published.
    for stake in close_out.stakes.all():
        making_good.hand_over(stake.account, None)
    for book in close_out.books.all():
        making_good.hand_over(book.account, None)
    loss = money.show(waterfall.loss, currency)
    uncovered = money.show(waterfall.uncovered, currency)
    text = f"The loss from {close_out.subject} is {loss}, of which {uncovered} is uncovered."
    severity = notices.Severity.URGENT if waterfall.uncovered else notices.Severity.NEWS
    common.announce(close_out, "booked", text, actor, now, [close_out.member.pk], staff_severity=severity)
    members = {each.member_id for each in accounts.values() if each.service_id == close_out.service_id}
    _announce_closing(close_out, members, actor, now)


def _announce_closing(close_out: CloseOut, members: set[int], actor: User, now: datetime) -> None:
    """Tell a service's members that a default has closed, and each that bore a part of it how much."""
    borne = dict(close_out.charges.values_list("account__member").annotate(Sum("amount")))
    text = f"The house has closed {close_out.subject}."
    common.announce(close_out, "closed", text, actor, now, members, untold=borne)
    for member_id, amount in borne.items():
        notices.tell_member(
            member_id,
            f"{text} You bore {money.show(amount, close_out.currency)} of its loss.",
            link=close_out.get_absolute_url(),
            at=now,
            by_email=True,
            severity=notices.Severity.URGENT,
        )


def _set_off(accounts: list[Account], now: datetime) -> list[Line]:
    """Mark these accounts' unpaid cash calls as set off, and return the ledger lines that clear them."""
    unpaid = calls.due().filter(purpose=Call.Purpose.CASH, account__in=accounts)
    lines = [
        Line(book=Line.Book.CASH_DUE, account_id=each.account_id, asset_id=each.asset_id, amount=each.amount)
        for each in unpaid
    ]
    unpaid.update(status=Call.Status.SET_OFF, closed_at=now)
    return lines


def _from_the_defaulter(
    close_out: CloseOut, waterfall: Waterfall, accounts: dict[str, Account], today: date
) -> Iterator[Line]:
    """Yield the ledger lines that take the defaulter's collateral and contribution, or credit its gains."""
    currency = close_out.currency
    own = [each for each in waterfall.stakes if not each.is_client]
    gain = max(sum((each.result for each in own), ZERO), ZERO)
    contribution = waterfall.layer("contribution")
    # Each pot is some accounts, and what they gain or must give up.
    pots = [([each.account], each.result) for each in waterfall.stakes if each.is_client]
    if own:
        pots.append(([each.account for each in own], gain - waterfall.layer("margin").used))
    for codes, change in pots:
        # This service's accounts come first, and of those the member's own.
        holders = sorted(
            (accounts[code] for code in codes),
            key=lambda each: (each.service_id != close_out.service_id, each.is_clients),
        )
        if change > 0:
            yield Line(book=Line.Book.COLLATERAL, account=holders[0], asset_id=currency, amount=change)
        wanted = -change
        lots = coverage.lots_at_market(holders, currency, today)
        for holder in holders:
            for lot in liquidation.lots_to_raise(lots[holder.pk], wanted):
                yield Line(book=Line.Book.COLLATERAL, account=holder, asset_id=lot.asset, amount=-lot.quantity)
            wanted -= liquidation.total_worth(lots[holder.pk])
    if contribution.available:
        house = Account.objects.get(member=close_out.member, service=close_out.service_id, kind=Account.Kind.HOUSE)
        yield Line(book=Line.Book.FUND, account=house, asset_id=currency, amount=-contribution.available)
        yield Line(
            book=Line.Book.COLLATERAL,
            account=house,
            asset_id=currency,
            amount=contribution.available - contribution.used,
        )


def _from_the_others(close_out: CloseOut, waterfall: Waterfall, accounts: dict[str, Account]) -> Iterator[Line]:
    """Record each survivor's charge, and yield the ledger lines for those and for the house's own layer."""
    yield Line(book=Line.Book.CAPITAL, asset_id=close_out.currency, amount=-waterfall.layer("house_layer").used)
    charges = Charge.objects.bulk_create(
        Charge(close_out=close_out, account=accounts[code], layer=name, amount=amount)
        for name in ("contributions", "further_calls", "haircuts")
        for code, amount in waterfall.layer(name).taken.items()
        if amount
    )
    # Haircuts are in the default book already.
    for each in charges:
        if each.layer != "haircuts":
            yield Line(
                book=Line.Book.FUND, account=each.account, asset_id=close_out.currency, amount=-Decimal(each.amount)
            )


def _release(close_out: CloseOut, today: date, accounts: list[Account]) -> None:
    """Close the house's books, and end the default if this was its last open service.

    What the member has left can then be withdrawn in the usual three steps.
    """
    Account.objects.filter(pk__in=close_out.books.values("account")).update(is_open=False)
    Portfolio.objects.filter(book__close_out=close_out, status=Portfolio.Status.OPEN).update(
        status=Portfolio.Status.CANCELLED
    )
    cover.save_requirements([each for each in accounts if each.member_id == close_out.member.pk], {}, today)
    if not close_out.default.close_outs.open():
        Default.objects.filter(pk=close_out.default_id).update(status=Default.Status.CLOSED)
        Member.objects.filter(pk=close_out.member.pk).update(in_default=False)
