"""Haircutting gains, once a swaps default has used up every other resource."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Max

from clearing.defaults.models import Cap, DistributionDay, Haircut, Period
from clearing.defaults.models.distribution import SERVICE, STERLING
from clearing.defaults.rules import haircuts
from clearing.defaults.rules.haircuts import ZERO
from clearing.defaults.selectors import close_outs as close_out_selectors
from clearing.defaults.selectors import distribution as distribution_selectors
from clearing.defaults.selectors import fund as fund_selectors
from clearing.defaults.selectors import members as member_selectors
from clearing.defaults.selectors import waterfalls as waterfall_selectors
from clearing.defaults.selectors.steps import CAP_STEPS
from clearing.defaults.services import common
from clearing.margin.models import Settlement
from clearing.margin.services import settlement
from collateral.models import Entry
from collateral.selectors.prices import Prices
from collateral.services import cash_assets
from portal import access, calendars, money, notices, words
from portal.errors import Conflict, Refused
from portal.models import Account, Member, User

Key = tuple[str, str]  # An account's code, and a currency.


def begin_period(now: datetime) -> Period:
    """Start a loss distribution period, with a cap for each contributor. A further default joins the running one."""
    if period := distribution_selectors.running_period():
        return period
    mark = Settlement.objects.aggregate(mark=Max("pk", default=0))["mark"]
    period = Period.objects.create(starts_after=calendars.local_date(now), settlement_mark=mark)
    asked = fund_selectors.last_shares(SERVICE)
    Cap.objects.bulk_create(
        Cap(period=period, member=each.member, contribution=asked.get(each, ZERO))
        for each in member_selectors.contributors(SERVICE)
    )
    return period


def _members(period: Period) -> list[int]:
    return list(period.caps.values_list("member", flat=True))


def _end(period: Period, day: date, because: str, now: datetime) -> None:
    period.ended_on = day
    period.ended_because = because
    period.save()
    members = _members(period)
    cut = Haircut.objects.filter(day__period=period).exclude(adjustment=0).values_list("account__member", flat=True)
    text = f"{period}, in {SERVICE}, has ended. {because}"
    common.announce(period, "distribution_ended", text, None, now, members, untold=set(members) - set(cut))


def end_if_sold(day: date, now: datetime) -> None:
    """End the running period if all its defaulters' contracts are transferred and paid for."""
    period = distribution_selectors.running_period()
    if period and not any(close_out_selectors.why_unfinished(each) for each in period.close_outs.all()):
        _end(period, day, "Every defaulter's contracts are transferred, and paid for.", now)


def _count_new_payments(period: Period) -> dict[Key, Decimal]:
    """Return the survivors' payments that the period has not yet counted, and mark them as counted.

    A member that has joined meanwhile gets its cap.
    """
    rows = Settlement.objects.filter(pk__gt=period.settlement_mark, account__service=SERVICE)
    rows = rows.filter(account__member__in_default=False, account__member__is_house=False).select_related("account")
    found = defaultdict[Key, Decimal](Decimal)
    members = set()
    for each in rows:
        found[each.account.code, each.currency] += each.total
        members.add(each.account.member_id)
        period.settlement_mark = max(period.settlement_mark, each.pk)
    period.save()
    Cap.objects.bulk_create(
        [Cap(period=period, member_id=pk, contribution=ZERO) for pk in members], ignore_conflicts=True
    )
    return found


def distribute(day: date, prices: Prices, now: datetime) -> None:
    """Calculate the day's uncovered loss, and cut the survivors' gains to meet it.

    If a member would reach its cap, nothing is cut and the period ends.
    """
    period = distribution_selectors.running_period()
    if period is None or day <= period.starts_after:
        return
    cash = _count_new_payments(period)
    before = waterfall_selectors.latest_haircuts(period)
    rates = {currency: round(prices.worth(currency, STERLING), 10) for _, currency in (*cash, *before)}
    results = {key: last.result_gbp for key, last in before.items()}
    payments = defaultdict[str, Decimal](Decimal)
    for (code, currency), amount in cash.items():
        sterling = money.rounded(amount * rates[currency], STERLING)
        results[code, currency] = results.get((code, currency), ZERO) + sterling
        payments[code] += sterling
    costs = distribution_selectors.transfer_costs(period)
    owed = sum(results.values(), costs)
    by_account = defaultdict[str, dict[str, Decimal]](dict)
    for (code, currency), amount in results.items():
        by_account[code][currency] = amount
    resources = distribution_selectors.available_resources(period, owed, day)
    today = DistributionDay(
        period=period,
        date=day,
        payments=payments,
        defaulted=list(Member.objects.filter(in_default=True).values_list("code", flat=True)),
        transfer_cost=costs - sum(period.days.values_list("transfer_cost", flat=True)),
        available_resources=sum(amount for _, amount in resources),
        resources=resources,
        owed=owed,
        gains=sum(max(sum(each.values(), ZERO), ZERO) for each in by_account.values()),
    )
    outcome = distribution_selectors.case_for_period(period, today).outcomes()[-1]
    today.uncovered_loss = outcome.uncovered_loss
    today.is_carried_out = not outcome.capped
    today.save()
    if outcome.capped:
        _end(period, day, "A member would have reached its cap. The haircuts so far stand, and there are no more.", now)
        capped = words.listed(outcome.capped, "and")
        text = f"{capped} would have reached the cap of loss distribution period {period.pk}, so no more gains are cut."
        common.announce(period, "capped", text, None, now, staff_severity=notices.Severity.URGENT)
        return
    accounts = Account.objects.select_related("member").in_bulk(by_account, field_name="code")
    rows = []
    for code, own in by_account.items():
        for currency, kept in haircuts.share(outcome.haircuts[code], own).items():
            change = kept - (before[code, currency].kept_gbp if (code, currency) in before else ZERO)
            rate = rates[currency]
            rows.append(
                Haircut(
                    day=today,
                    account=accounts[code],
                    currency=currency,
                    rate=rate,
                    adjustment=money.rounded(-change / rate, currency) if change else ZERO,
                    payment=cash.get((code, currency), ZERO),
                    result_gbp=own[currency],
                    kept_gbp=kept,
                )
            )
    _carry_out(today, Haircut.objects.bulk_create(rows), now)


def _carry_out(day: DistributionDay, rows: list[Haircut], now: datetime) -> None:
    """Pay each haircut's adjustment, count it against its member's cap, and tell the members."""
    amounts = defaultdict[str, dict[Account, Decimal]](dict)
    taken = defaultdict[int, Decimal](Decimal)
    for each in rows:
        amounts[each.currency][each.account] = each.adjustment
        taken[each.account.member_id] += each.kept_gbp
    for currency, own in sorted(amounts.items()):
        settlement.pay(
            own,
            cash_assets.get_or_add(currency),
            f"{Entry.Kind.HAIRCUT}:{currency}:{day.pk}",
            "Loss distribution",
            day.date,
            now,
        )
    _save_taken(day.period, taken)
    if touched := {each.account.member_id for each in rows if each.adjustment}:
        text = (
            f"{day.period} has an uncovered loss of {money.show(day.uncovered_loss, STERLING)} "
            f"on {words.day(day.date)}, and that day's {SERVICE} payments are adjusted for it."
        )
        urgent = notices.Severity.URGENT
        common.announce(day.period, "distributed", text, None, now, touched, severity=urgent, staff_severity=urgent)


def _save_taken(period: Period, taken: Mapping[int, Decimal]) -> None:
    caps = list(period.caps.all())
    for each in caps:
        each.taken = taken.get(each.member_id, ZERO)
    Cap.objects.bulk_update(caps, ["taken"])


def _lock_cap_for(cap_id: int, actor: User, verb: str, action: str, now: datetime) -> Cap:
    """Take the locks, and return the cap if the actor can take the step on it."""
    common.lock_defaults(now)
    cap = access.find(Cap.objects.select_related("period", "member"), actor, pk=cap_id)
    access.require(actor, CAP_STEPS[verb].roles, action)
    if cap.period.status not in CAP_STEPS[verb].statuses:
        raise Conflict("wrong_status", f"{cap.period} has ended.")
    return cap


@transaction.atomic
def propose_cap(cap_id: int, *, amount: Decimal, actor: User, now: datetime) -> Period:
    """Propose a higher cap to a member. It holds once the member's authoriser has agreed."""
    cap = _lock_cap_for(cap_id, actor, "propose", "propose a higher cap", now)
    cap.proposed = money.rounded(amount, STERLING)
    if cap.proposed <= cap.limit:
        raise Refused("bad_amount", f"It must be above the cap of {money.show(cap.limit, STERLING)}.", field="amount")
    cap.save()
    proposed = money.show(cap.proposed, STERLING)
    text = f"The house proposes to raise the loss distribution cap of {cap.member} to {proposed}."
    common.announce(cap.period, "cap_proposed", text, actor, now, [cap.member_id], severity=notices.Severity.ACTION)
    return cap.period


@transaction.atomic
def answer_cap(cap_id: int, *, accept: bool, actor: User, now: datetime) -> None:
    """Record a member's agreement to a higher cap, or its refusal."""
    cap = _lock_cap_for(cap_id, actor, "accept" if accept else "reject", "answer on a higher cap", now)
    if cap.proposed is None:
        raise Conflict("wrong_status", "No higher cap is proposed.")
    answered = "agreed to" if accept else "refused"
    text = f"{cap.member} has {answered} a loss distribution cap of {money.show(cap.proposed, STERLING)}."
    if accept:
        cap.agreed = cap.proposed
    cap.proposed = None
    cap.save()
    common.announce(cap.period, "cap_answered", text, actor, now, [cap.member_id])
