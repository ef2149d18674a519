"""Manual corrections. One of treasury or operations enters one, and another posts it."""

from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from collateral.models import Asset, Call, Correction, Line
from collateral.rules import deadlines
from collateral.selectors import correction_steps
from collateral.services import cash_calls, cover, ledger
from portal import access, audit, money, notices, words, workflows
from portal.errors import Conflict, Refused
from portal.models import Account, Extension, User


def _summary(correction: Correction) -> str:
    way = "to" if correction.amount > 0 else "from"
    return f"{money.show(abs(correction.amount), correction.asset_id)} {way} {correction.account}: {correction.reason}"


@transaction.atomic
def enter(*, account: str, currency: str, amount: Decimal, reason: str, actor: User, now: datetime) -> Correction:
    """Enter a correction, for somebody else to post. Its amount is positive when the member receives it."""
    access.require(actor, correction_steps.CORRECTORS, "enter a correction")
    holder = Account.objects.filter(code=account.upper(), member__is_house=False).first()
    asset = Asset.objects.filter(code=currency.upper(), currency=currency.upper()).first()
    if holder is None:
        raise Refused("unknown_account", f"There is no account {words.quoted(account)}.", field="account")
    if asset is None:
        raise Refused("unknown_asset", f"The house holds no cash in {words.quoted(currency)}.", field="currency")
    if not amount or amount != money.rounded(amount, asset.code):
        raise Refused("bad_amount", "Give an amount other than zero, in whole minor units.", field="amount")
    made = Correction.objects.create(account=holder, asset=asset, amount=amount, reason=reason, entered_by=actor)
    audit.record("correction.entered", made, f"{made} is entered, of {_summary(made)}", actor=actor, members=[], at=now)
    return made


@transaction.atomic
def close(correction_id: int, *, accept: bool, actor: User, now: datetime) -> None:
    """Post a correction, or reject it.

    One that is posted is paid or called within the hour or, after its currency's cut-off, on the next morning that it
    can be.
    """
    correction = access.lock(Correction.objects.all(), actor, pk=correction_id)
    verb = "approve" if accept else "reject"
    step = correction_steps.STEPS[verb]
    access.require(actor, step.roles, "post or reject a correction")
    if correction.status not in step.statuses:
        raise Conflict("wrong_status", f"{correction} is {correction.status} already.")
    barred = correction_steps.barred_user_ids(verb, correction)
    workflows.require_second_person(actor, barred, "You entered this, so somebody else must post it.")
    correction.status = Correction.Status.POSTED if accept else Correction.Status.REJECTED
    correction.closed_by = actor
    correction.closed_at = now
    account = correction.account
    text = f"{correction} is {correction.status}, of {_summary(correction)}"
    if accept:
        cover.lock([account.pk])
        cut_off = Extension.cut_off(Extension.What.COLLATERAL, correction.asset.cut_off, now)
        day = deadlines.earliest_value_date(now, cut_off, correction.asset.centre)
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
        cash_calls.call_cash({account: -correction.amount}, correction.asset, day, now, Call.Round.SPECIAL)
        notices.tell_member(
            account.member_id, text, link=f"{reverse('calls')}?account={account}", at=now, by_email=True
        )
    correction.save()
    members = [account.member_id] if accept else []
    audit.record(f"correction.{correction.status}", correction, text, actor=actor, members=members, at=now)
