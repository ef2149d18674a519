"""Booking a default's waterfall, once its contracts are gone."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.defaults import distribution, estate, managing
from clearing.defaults.models import Charge, CloseOut, Default, Portfolio
from clearing.defaults.rules.waterfall import ZERO, Waterfall
from clearing.margin import making_good, settlement
from collateral import calls, cover, ledger, seizing
from collateral.models import Asset, Call, Line
from portal import calendars, money
from portal.errors import Conflict
from portal.models import Account, Member, User

Book = Line.Book


def why_not(close_out: CloseOut, today: date) -> str:
    if earlier := CloseOut.objects.open().filter(service=close_out.service_id, pk__lt=close_out.pk).first():
        return f"An earlier default draws on the fund first, and must close first: {earlier}."
    together = close_out.period.close_outs.open() if close_out.period and not close_out.period.ended_on else [close_out]
    return next(filter(None, map(estate.unfinished, together)), "") or _out_of_turn(close_out, today)


def _out_of_turn(close_out: CloseOut, today: date) -> str:
    """No layer is booked while one above it has more to come."""
    fall = estate.waterfall_of(close_out, today)
    for other in close_out.default.close_outs.open().exclude(pk=close_out.pk) if fall.surplus < 0 else ():
        if estate.unfinished(other) or estate.waterfall_of(other, today).surplus > 0:
            return f"What {close_out.member} has left in {other.service_id} pays before others do. Close that first."
    unpaid = calls.due().filter(levies__close_out__in=managing.overlapping(close_out.service_id))
    if (fall.uncovered or fall.layer("haircuts").used) and unpaid.exists():
        return "It needs a further call that is not yet paid."
    return ""


@transaction.atomic
def close(close_out_id: int, *, actor: User, now: datetime) -> None:
    managing.start(actor, "close a default", now)
    close_out = managing.still_open(close_out_id, actor)
    today = calendars.local_date(now)
    accounts = Account.objects.select_related("member", "service").in_bulk(field_name="code")
    cover.lock(each.pk for each in accounts.values())
    if reason := why_not(close_out, today):
        raise Conflict("not_finished", reason)
    distribution.end_if_sold(today, now)
    close_out.inputs = estate.inputs(close_out.service_id, today)[close_out]
    close_out.closed_at = now
    close_out.save()
    fall = estate.run(close_out.inputs)
    currency = close_out.currency
    lines = [
        *_set_off([accounts[each.account] for each in fall.stakes], now),
        *_from_the_defaulter(close_out, fall, accounts, today),
        *_from_the_others(close_out, fall, accounts),
    ]
    # The house's default book takes the other side of each, and treasury sells or converts what it then holds.
    lines = [each for each in lines if each.amount]
    lines += [Line(book=Book.DEFAULT, asset_id=each.asset_id, amount=-each.amount) for each in lines]
    if lines:
        ledger.post(
            lines, key=f"default:closed:{close_out.pk}", narrative=f"Waterfall. {close_out}", value_date=today, at=now
        )
    if close_out.period and not close_out.period.close_outs.open():
        spare = {accounts[code]: amount for code, amount in fall.left["haircuts"].items()}
        settlement.pay(
            spare,
            Asset.cash(currency),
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
    figures = (f"The loss is {money.show(fall.loss, currency)}", f"{money.show(fall.uncovered, currency)} is uncovered")
    managing.tell(close_out, "booked", f"{figures[0]}, of which {figures[1]}.", actor, now, [close_out.member.pk])
    members = {each.member_id for each in accounts.values() if each.service_id == close_out.service_id}
    managing.tell(close_out, "closed", "It is closed, and its page shows what you bore.", actor, now, members)


def _set_off(accounts: list[Account], now: datetime) -> list[Line]:
    unpaid = calls.due().filter(purpose=Call.Purpose.CASH, account__in=accounts)
    lines = [
        Line(book=Book.CASH_DUE, account_id=each.account_id, asset_id=each.asset_id, amount=each.amount)
        for each in unpaid
    ]
    unpaid.update(status=Call.Status.SET_OFF, closed_at=now)
    return lines


def _from_the_defaulter(
    close_out: CloseOut, fall: Waterfall, accounts: dict[str, Account], today: date
) -> Iterator[Line]:
    currency = close_out.currency
    own = [each for each in fall.stakes if not each.is_client]
    gain = max(sum((each.result for each in own), ZERO), ZERO)
    contribution = fall.layer("contribution")
    # Each pot is some accounts, and what they gain or must give up.
    pots = [([each.account], each.result) for each in fall.stakes if each.is_client]
    pots += [([each.account for each in own], gain - fall.layer("margin").used)] * bool(own)
    for codes, change in pots:
        holders = sorted(
            (accounts[code] for code in codes),
            key=lambda each: (each.service_id != close_out.service_id, each.is_clients),
        )
        if change > 0:
            yield Line(book=Book.COLLATERAL, account=holders[0], asset_id=currency, amount=change)
        wanted = -change
        lots = seizing.at_market(holders, currency, today)
        for holder in holders:
            for lot in seizing.enough(lots[holder.pk], wanted):
                yield Line(book=Book.COLLATERAL, account=holder, asset_id=lot.asset, amount=-lot.quantity)
            wanted -= seizing.worth(lots[holder.pk])
    if contribution.available:
        house = Account.objects.get(member=close_out.member, service=close_out.service_id, kind=Account.Kind.HOUSE)
        yield Line(book=Book.FUND, account=house, asset_id=currency, amount=-contribution.available)
        yield Line(
            book=Book.COLLATERAL, account=house, asset_id=currency, amount=contribution.available - contribution.used
        )


def _from_the_others(close_out: CloseOut, fall: Waterfall, accounts: dict[str, Account]) -> Iterator[Line]:
    yield Line(book=Book.CAPITAL, asset_id=close_out.currency, amount=-fall.layer("house_layer").used)
    charges = Charge.objects.bulk_create(
        Charge(close_out=close_out, account=accounts[code], layer=name, amount=amount)
        for name in ("contributions", "further_calls", "haircuts")
        for code, amount in fall.layer(name).taken.items()
        if amount
    )
    # Haircuts are in the default book already.
    for each in (each for each in charges if each.layer != "haircuts"):
        yield Line(book=Book.FUND, account=each.account, asset_id=close_out.currency, amount=-Decimal(each.amount))


def _release(close_out: CloseOut, today: date, accounts: list[Account]) -> None:
    """Once every service has closed, what is left can be withdrawn in the usual three steps."""
    Account.objects.filter(pk__in=close_out.books.values("account")).update(is_open=False)
    Portfolio.objects.filter(book__close_out=close_out, status=Portfolio.Status.OPEN).update(
        status=Portfolio.Status.CANCELLED
    )
    cover.save_requirements([each for each in accounts if each.member_id == close_out.member.pk], {}, today)
    if not close_out.default.close_outs.open():
        Default.objects.filter(pk=close_out.default_id).update(status=Default.Status.CLOSED)
        Member.objects.filter(pk=close_out.member.pk).update(in_default=False)
