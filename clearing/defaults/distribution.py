"""Haircutting gains, once a swaps default has used up every other resource."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Max

from clearing.defaults import estate, fund, managing
from clearing.defaults.cases import DistributionCase
from clearing.defaults.models import Cap, DistributionDay, Haircut, Period, Result
from clearing.defaults.models.distribution import SERVICE, STERLING
from clearing.defaults.rules import haircuts
from clearing.defaults.rules.haircuts import ZERO
from clearing.margin import settlement
from clearing.margin.models import Settlement
from collateral.models import Asset
from collateral.pricing import Prices
from portal import access, calendars, money, words
from portal.errors import Conflict, Refused
from portal.models import Account, Member, User
from portal.roles import Role

Key = tuple[str, str]  # An account's code, and a currency.


def running() -> Period | None:
    return Period.objects.filter(ended_on=None).first()


def begin(now: datetime) -> Period:
    """A further default joins the period that is running."""
    if period := running():
        return period
    mark = Settlement.objects.aggregate(mark=Max("pk", default=0))["mark"]
    period = Period.objects.create(starts_after=calendars.local_date(now), settlement_mark=mark)
    asked = fund.shares(SERVICE)
    Cap.objects.bulk_create(
        Cap(period=period, member=each.member, contribution=asked.get(each, ZERO))
        for each in managing.contributors(SERVICE)
    )
    return period


def _members(period: Period) -> list[int]:
    return list(period.caps.values_list("member", flat=True))


def _end(period: Period, day: date, because: str, now: datetime) -> None:
    period.ended_on = day
    period.ended_because = because
    period.save()
    managing.tell(period, "distribution_ended", f"It has ended. {because}", None, now, _members(period))


def end_if_sold(day: date, now: datetime) -> None:
    if (period := running()) and not any(estate.unfinished(each) for each in period.close_outs.all()):
        _end(period, day, "Every defaulter's contracts are transferred, and paid for.", now)


def case_of(period: Period, *further: DistributionDay) -> DistributionCase:
    days = [*period.days.order_by("date"), *further]
    named = Account.objects.filter(code__in={code for each in days for code in each.payments})
    caps = {
        each.member.code: {"contribution": each.contribution, "agreed_cap": each.agreed}
        for each in period.caps.select_related("member")
    }
    case = DistributionCase(
        data={
            "members": caps,
            "accounts": dict(named.values_list("code", "member__code")),
            "days": [
                {name: getattr(each, name) for name in ("date", "available_resources", "transfer_cost", "payments")}
                | {"defaulted": [code for code in each.defaulted if code in caps]}
                for each in days
            ],
        }
    )
    case.is_valid(raise_exception=True)
    return case


def _payments(period: Period) -> dict[Key, Decimal]:
    """Those since it last looked. A member that has joined meanwhile gets its cap."""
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


def _resources(period: Period, owed: Decimal, day: date) -> list[tuple[str, Decimal]]:
    """What an earlier period left uncovered is no part of this one's loss, or its caps would mean nothing."""
    found = estate.inputs(SERVICE, day, without=[period])
    falls = [estate.run(kept) for each, kept in found.items() if each.period_id == period.pk]
    parts = []
    for layer in falls[-1].layers:
        # One defaulter's surplus is no resource for another's loss.
        is_shared = layer.name in falls[-1].left or not falls[1:]
        spare = layer.available - layer.used if is_shared else ZERO
        parts.append((layer.title, sum((each.layer(layer.name).used for each in falls), spare)))
    borne = owed - sum(each.loss for each in falls)
    return [*(each for each in parts if each[1]), ("Met by its clients, less what it owed before", borne)]


def distribute(day: date, prices: Prices, now: datetime) -> None:
    period = running()
    if period is None or day <= period.starts_after:
        return
    cash = _payments(period)
    before = estate.standing_haircuts(period)
    rates = {currency: round(prices.worth(currency, STERLING), 10) for _, currency in (*cash, *before)}
    results = {key: last.result_gbp for key, last in before.items()}
    payments = defaultdict[str, Decimal](Decimal)
    for key, amount in cash.items():
        sterling = money.rounded(amount * rates[key[1]], STERLING)
        results[key] = results.get(key, ZERO) + sterling
        payments[key[0]] += sterling
    costs = sum(
        (
            each.npv_change * (each.kind == Result.Kind.DAILY) - each.total
            for each in Result.objects.filter(book__close_out__period=period)
        ),
        ZERO,
    )
    owed = sum(results.values(), costs)
    by_account = defaultdict[str, dict[str, Decimal]](dict)
    for (code, currency), amount in results.items():
        by_account[code][currency] = amount
    resources = _resources(period, owed, day)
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
    outcome = case_of(period, today).outcomes()[-1]
    today.uncovered_loss = outcome.uncovered_loss
    today.is_carried_out = not outcome.capped
    today.save()
    if outcome.capped:
        _end(period, day, "A member would have reached its cap. The haircuts so far stand, and there are no more.", now)
        managing.tell(period, "capped", f"{words.listed(outcome.capped, 'and')} would have reached the cap.", None, now)
        return
    accounts = Account.objects.select_related("member").in_bulk(by_account, field_name="code")
    rows = []
    for code, own in by_account.items():
        for currency, kept in haircuts.share(outcome.haircuts[code], own).items():
            change = kept - (before[code, currency].kept_gbp if (code, currency) in before else ZERO)
            rate = rates[currency]
            figures: dict[str, Any] = {
                "payment": cash.get((code, currency), ZERO),
                "result_gbp": own[currency],
                "kept_gbp": kept,
            }
            adjustment = money.rounded(-change / rate, currency) if change else ZERO
            rows.append(
                Haircut(
                    day=today, account=accounts[code], currency=currency, rate=rate, adjustment=adjustment, **figures
                )
            )
    _carry_out(today, Haircut.objects.bulk_create(rows), now)


def _carry_out(day: DistributionDay, rows: list[Haircut], now: datetime) -> None:
    amounts = defaultdict[str, dict[Account, Decimal]](dict)
    taken = defaultdict[int, Decimal](Decimal)
    for each in rows:
        amounts[each.currency][each.account] = each.adjustment
        taken[each.account.member_id] += each.kept_gbp
    for currency, own in sorted(amounts.items()):
        settlement.pay(own, Asset.cash(currency), f"haircut:{currency}:{day.pk}", "Loss distribution", day.date, now)
    _track(day.period, taken)
    if touched := {each.account.member_id for each in rows if each.adjustment}:
        text = (
            f"The uncovered loss on {words.day(day.date)} is {money.show(day.uncovered_loss, STERLING)}, "
            "and today's payments are adjusted for it."
        )
        managing.tell(day.period, "distributed", text, None, now, touched)


def _track(period: Period, taken: Mapping[int, Decimal]) -> None:
    caps = list(period.caps.all())
    for each in caps:
        each.taken = taken.get(each.member_id, ZERO)
    Cap.objects.bulk_update(caps, ["taken"])


def _cap(cap_id: int, actor: User, roles: tuple[Role, ...], action: str, now: datetime) -> Cap:
    managing.hold(now)
    cap = access.find(Cap.objects.select_related("period", "member"), actor, pk=cap_id)
    access.require(actor, roles, action)
    if cap.period.ended_on:
        raise Conflict("wrong_status", f"{cap.period} has ended.")
    return cap


@transaction.atomic
def propose_cap(cap_id: int, *, amount: Decimal, actor: User, now: datetime) -> Period:
    cap = _cap(cap_id, actor, (Role.RISK,), "propose a higher cap", now)
    cap.proposed = money.rounded(amount, STERLING)
    if cap.proposed <= cap.limit:
        raise Refused("bad_amount", f"It must be above the cap of {money.show(cap.limit, STERLING)}.", field="amount")
    cap.save()
    text = f"The house proposes to raise the cap of {cap.member} to {money.show(cap.proposed, STERLING)}."
    managing.tell(cap.period, "cap_proposed", text, actor, now, [cap.member_id])
    return cap.period


@transaction.atomic
def answer_cap(cap_id: int, *, accept: bool, actor: User, now: datetime) -> None:
    cap = _cap(cap_id, actor, (Role.AUTHORISER,), "answer on a higher cap", now)
    if cap.proposed is None:
        raise Conflict("wrong_status", "No higher cap is proposed.")
    text = f"{cap.member} has {'agreed to' if accept else 'refused'} a cap of {money.show(cap.proposed, STERLING)}."
    cap.agreed = cap.proposed if accept else cap.agreed
    cap.proposed = None
    cap.save()
    managing.tell(cap.period, "cap_answered", text, actor, now, [cap.member_id])
