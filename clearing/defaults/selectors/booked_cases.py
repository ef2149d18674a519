"""Each real calculation, as the case that `novate calc` takes and the result that was booked."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from clearing.defaults.models import CloseOut, Period, Result, Sizing
from clearing.defaults.selectors import books as book_selectors
from clearing.defaults.selectors import distribution as distribution_selectors
from portal import access, exports
from portal.models import User
from portal.roles import STAFF

ZERO = Decimal("0.00")


def _record(rule: str, about: object, case: Any, expected: Any, reader: User) -> dict[str, Any]:
    access.require(reader, STAFF, "see every member's figures")
    return {"rule": rule, "about": str(about), "case": exports.jsonable(case), "expected": exports.jsonable(expected)}


def for_sizing(sizing: Sizing, reader: User) -> dict[str, Any]:
    """Return a sizing's inputs, with the size and contributions that were booked. Only staff may read it."""
    contributions = dict(sizing.shares.values_list("account__member__code", "contribution"))
    return _record("default-fund", sizing, sizing.case, {"size": sizing.size, "contributions": contributions}, reader)


def for_period(period: Period, reader: User) -> dict[str, Any]:
    """Return a loss distribution period's inputs, with what was paid each day. Only staff may read it."""
    case = distribution_selectors.case_for_period(period).initial_data
    days = []
    ended_on = None
    before = dict.fromkeys(case["accounts"], ZERO)
    for day in period.days.order_by("date").prefetch_related("haircuts__account"):
        kept = dict.fromkeys(before, ZERO)
        for each in day.haircuts.all():
            kept[each.account.code] += each.kept_gbp
        if day.is_carried_out:
            paid = {code: Decimal(day.payments.get(code, ZERO)) - kept[code] + before[code] for code in kept}
            days.append({"date": day.date, "uncovered_loss": day.uncovered_loss, "paid": paid})
        before = kept
        ended_on = None if day.is_carried_out else day.date
    return _record("loss-distribution", period, case, {"days": days, "ended_on": ended_on}, reader)


def for_attribution(close_out: CloseOut, reader: User) -> dict[str, Any]:
    """Return a close-out's DMAs and results, with what each account was attributed. Only staff may read it."""
    tree = book_selectors.attribution_tree(close_out)
    margins = {code: tmr for each in tree.initial.values() for code, tmr in each.items()}
    dmas: dict[str, Any] = {name: {"accounts": list(each)} for name, each in tree.initial.items()}
    dmas |= {name: {"pre_merger_tmr": each} for name, each in tree.merged.items()}
    events = []
    parts = []
    totals = defaultdict(Decimal, dict.fromkeys(margins, ZERO))
    results = Result.objects.filter(book__close_out=close_out).select_related("book__account").order_by("pk")
    for each in results.prefetch_related("attributions__account"):
        other = "hedge_costs" if each.kind == Result.Kind.DAILY else "sale_result"
        events.append(
            {"type": each.kind, "dma": str(each.book), "npv_change": each.npv_change, other: getattr(each, other)}
        )
        parts.append({part.account.code: part.amount for part in each.attributions.all()})
        for code, amount in parts[-1].items():
            totals[code] += amount
    case = {"pre_default_tmr": margins, "dmas": dmas, "events": events}
    return _record("dma-attribution", close_out, case, {"events": parts, "totals": totals}, reader)
