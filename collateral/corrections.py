"""Manual corrections. One of treasury or operations enters one, and another posts it."""

from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from collateral import calls, cover, ledger, rules
from collateral.models import Asset, Call, Correction, Line
from portal import access, audit, money, notices, words
from portal.errors import Conflict, Refused
from portal.models import Account, Extension, User
from portal.roles import Role

CORRECTORS = (Role.TREASURY, Role.OPERATIONS)


def _summary(correction: Correction) -> str:
    way = "to" if correction.amount > 0 else "from"
    return f"{money.show(abs(correction.amount), correction.asset_id)} {way} {correction.account}: {correction.reason}"


@transaction.atomic
def enter(*, account: str, currency: str, amount: Decimal, reason: str, actor: User, now: datetime) -> Correction:
    access.require(actor, CORRECTORS, "enter a correction")
    holder = Account.objects.filter(code=account.upper(), member__is_house=False).first()
    asset = Asset.objects.filter(code=currency.upper(), currency=currency.upper()).first()
    if holder is None:
        raise Refused("unknown_account", f"There is no account {words.quoted(account)}.", field="account")
    if asset is None:
        raise Refused("unknown_asset", f"The house holds no cash in {words.quoted(currency)}.", field="currency")
    if not amount or amount != money.rounded(amount, asset.code):
        raise Refused("bad_amount", "Give an amount other than zero, in whole minor units.", field="amount")
    made = Correction.objects.create(account=holder, asset=asset, amount=amount, reason=reason, entered_by=actor)
    audit.record("correction.entered", made, f"Entered {_summary(made)}", actor=actor, members=[], at=now)
    return made


@transaction.atomic
def close(correction_id: int, *, accept: bool, actor: User, now: datetime) -> None:
    """It is paid or called within the hour, or after its currency's cut-off on the next morning that it can be."""
    correction = access.lock(Correction.objects.all(), actor, pk=correction_id)
    access.require(actor, CORRECTORS, "post or reject a correction")
    if correction.status != Correction.Status.ENTERED:
        raise Conflict("wrong_status", f"{correction} is {correction.status} already.")
    if accept and correction.entered_by == actor:
        raise Conflict("four_eyes", "You entered this, so somebody else must post it.")
    correction.status = Correction.Status.POSTED if accept else Correction.Status.REJECTED
    correction.closed_by = actor
    correction.closed_at = now
    account = correction.account
    text = f"{correction} is {correction.status}, of {_summary(correction)}"
    if accept:
        cover.lock([account.pk])
        cut_off = Extension.cut_off(Extension.What.COLLATERAL, correction.asset.cut_off, now)
        day = rules.earliest_value_date(now, cut_off, correction.asset.centre)
        lines = [
            Line(book=Line.Book.CASH_DUE, account=account, asset=correction.asset, amount=correction.amount),
            Line(book=Line.Book.CORRECTIONS, asset=correction.asset, amount=-correction.amount),
        ]
        correction.entry = ledger.post(
            lines,
            key=f"correction:{correction.pk}",
            narrative=f"{correction}: {correction.reason}",
            value_date=day,
            at=now,
        )
        calls.call_cash({account: -correction.amount}, correction.asset, day, now, Call.Round.SPECIAL)
        notices.tell_member(
            account.member_id, text, link=f"{reverse('calls')}?account={account}", at=now, by_email=True
        )
    correction.save()
    audit.record(
        f"correction.{correction.status}", correction, text, actor=actor, members=[account.member_id] * accept, at=now
    )
