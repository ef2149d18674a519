"""A sandbox's default, in one action: the member fails, and the market moves from that day's close."""

from dataclasses import asdict
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.defaults.models import Default
from clearing.defaults.services import common, declarations
from clearing.margin.rules.parameters import Stress
from collateral.models import Asset, Line
from collateral.selectors import coverage
from collateral.services import ledger
from portal import calendars, money, timetable, words
from portal.errors import Conflict, Refused
from portal.models import Account, House, User


@transaction.atomic
def rehearse(
    *, member: str, stress: str, times: Decimal = Decimal(1), keeps_excess: bool = False, actor: User, now: datetime
) -> Default:
    """Default a sandbox's member at once, and have the market move by a stress from the next close."""
    context = common.start_as_manager(actor, "rehearse a default", now)
    if not House.current().is_sandbox:
        raise Conflict("not_a_sandbox", "Only a sandbox can rehearse a default. Try a what-if instead.")
    known = {each.name: each for each in context.parameters.stresses}
    if stress not in known:
        raise Refused("unknown_stress", f"Choose from {words.listed(known) or 'the stress scenarios'}.", field="stress")
    proposed = Default.objects.filter(member__code=member.upper(), status=Default.Status.PROPOSED).first()
    default = proposed or declarations.propose(member=member, reason="A rehearsal", actor=actor, now=now)
    today = calendars.local_date(now)
    default.reason = f"A rehearsal of {stress}"
    if times != 1:
        default.reason += f", times {money.plain(times)}"
    default.stress = asdict(_scaled(known[stress], float(times)))
    default.stressed_from = today if now < calendars.at(today, timetable.CLOSE) else today + calendars.ONE_DAY
    declarations.freeze(default, actor, now)
    if not keeps_excess:
        _recall_excess(default, today, now)
    declarations.take_effect(default, actor, now)
    return default


def _scaled(stress: Stress, times: float) -> Stress:
    """Return a stress at some times its size. A price can fall towards nothing, and no further."""
    rates = (stress.short_rates_bp * times, stress.long_rates_bp * times)
    return Stress(stress.name, *rates, max(stress.dollar_pct * times, -75), max(stress.spreads_pct * times, -90))


def _recall_excess(default: Default, today: date, now: datetime) -> None:
    """Take out the spare collateral of the member's house accounts, as a failing member would have done."""
    accounts = list(Account.objects.filter(member=default.member, kind=Account.Kind.HOUSE).select_related("service"))
    funds = coverage.funds(accounts, today)
    lines = []
    for account in accounts:
        for lot in coverage.spare_lots(account, funds[account.pk], today):
            lines.append(Line(book=Line.Book.COLLATERAL, account=account, asset_id=lot.asset, amount=-lot.quantity))
            lines.append(Line.outside(Asset.objects.get(pk=lot.asset), lot.quantity))
    if lines:
        ledger.post(
            lines, key=f"default:{default.pk}:recall", narrative="Rehearsal: excess recalled", value_date=today, at=now
        )
