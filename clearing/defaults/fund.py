"""Testing the default fund each day, sizing it each month, and calling contributions."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, Sum
from django.dispatch import Signal
from django.urls import reverse

from clearing.defaults import managing
from clearing.defaults.cases import FundCase
from clearing.defaults.models import CloseOut, Levy, Policy, Share, Sizing, StressDay
from clearing.defaults.rules import fund as rules
from clearing.margin.rules import Margin
from collateral import calls, cover
from collateral.models import Call, Line
from portal import access, audit, calendars, money, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import Account, Service, User
from portal.roles import Role

ZERO = rules.ZERO
# Sent inside the transaction, with `levy` and `member_ids`.
levied = Signal()


def held(service: str | None = None) -> dict[str, Decimal]:
    """By the code of a house account, its member's contribution."""
    lines = Line.objects.filter(Q(account__service=service) if service else Q(), book=Line.Book.FUND)
    return dict(lines.values_list("account__code").annotate(Sum("amount")))


def shares(service: str) -> dict[Account, Decimal]:
    """What the last sizing asked of each member that still contributes."""
    last = Sizing.objects.filter(service=service).order_by("pk").last()
    found = Share.objects.filter(sizing=last, account__in=managing.contributors(service)).order_by("account")
    return {each.account: each.contribution for each in found.select_related("account__service")}


def test(margins: Mapping[Account, Margin], scenarios: list[str], day: date, now: datetime) -> None:
    """One account's margin never covers another's risk, so a member's is the sum of its accounts'."""
    for service in Service.objects.all():
        members = {each.member.code: each.code for each in managing.contributors(service.code)}
        risks = {name: dict.fromkeys(members, ZERO) for name in scenarios}
        for account, margin in margins.items():
            if account.service_id == service.code and account.member.code in members:
                for name, amount in margin.uncovered.items():
                    risks[name][account.member.code] += amount
        worst = rules.cover_two(risks)
        paid = held(service.code)
        figures = {"scenarios": risks, "cover_two": worst.amount, "scenario": worst.scenario}
        figures |= {
            "members": " and ".join(worst.members),
            "held": sum(paid.get(code, ZERO) for code in members.values()),
        }
        result, is_new = StressDay.objects.update_or_create(service=service, day=day, defaults=figures)
        if is_new and result.shortfall and paid:
            text = (
                f"The {service} default fund is {money.show(result.shortfall, result.currency)} short of the "
                f"uncovered risk of {result.members}, in {worst.scenario}."
            )
            audit.record("fund.short", result, text, actor=None, members=[], at=now)
            notices.tell_staff(Role.RISK, text, link=reverse("fund"), at=now, by_email=True)


def worked_out(sizing: Sizing) -> FundCase:
    case = FundCase(data=sizing.case)
    case.is_valid(raise_exception=True)
    return case


@transaction.atomic
def size(*, service: str, actor: User | None, now: datetime) -> Sizing:
    """Call each member for what its contribution lacks, or repay what it has beyond."""
    if actor:
        access.require(actor, [Role.RISK], "size the default fund")
    managing.hold(now)
    if under_way := CloseOut.objects.open().filter(service=service).first():
        raise Conflict("default_open", f"The fund stays as it is until this has closed: {under_way}.")
    policy = Policy.objects.get()
    accounts = {each.member.code: each for each in managing.contributors(service)}
    if not accounts:
        raise Conflict("no_members", f"{service} has no active member to contribute.")
    days = [
        {
            "date": each.day,
            "scenarios": {
                name: {code: risks.get(code, ZERO) for code in accounts}
                for name, risks in (each.scenarios or {"None": {}}).items()
            },
        }
        for each in StressDay.objects.filter(service=service).order_by("-day")[: policy.look_back]
    ]
    if not days:
        raise Conflict("no_stress_results", "There are no stress results yet. Run margin first.")
    case = {name: getattr(policy, name) for name in ("floor", "buffer_pct", "minimum_contribution", "look_back")}
    sizing = Sizing(service_id=service, at=now, case=case | {"days": days[::-1]})
    sized = worked_out(sizing).sized()
    sizing.size = sized.size
    sizing.save()
    Service.objects.filter(pk=service).update(default_fund=sized.size)
    Share.objects.bulk_create(
        Share(sizing=sizing, account=account, mean_risk=sized.mean_risks[code], contribution=sized.contributions[code])
        for code, account in accounts.items()
    )
    text = f"The {service} default fund is {money.show(sized.size, sizing.currency)}"
    audit.record(
        "fund.sized", sizing, text, actor=actor, members=[each.member_id for each in accounts.values()], at=now
    )
    _call(service, {accounts[code]: amount for code, amount in sized.contributions.items()}, text, now)
    return sizing


def _call(service: str, wanted: Mapping[Account, Decimal], cause: str, now: datetime) -> None:
    every = list(Account.objects.filter(service=service, kind=Account.Kind.HOUSE).select_related("service"))
    cover.lock(each.pk for each in every)
    # One that has been missed stands, and so does its payment failure.
    open_calls = calls.due().filter(purpose=Call.Purpose.FUND, account__in=every)
    open_calls.filter(missed_at=None).update(status=Call.Status.REPLACED, closed_at=now)
    has = defaultdict(Decimal, held(service))
    for code, amount in open_calls.values_list("account__code", "amount"):
        has[code] += amount
    due_at = rules.additional_due(now, is_urgent=False)
    paid = held(service)
    for account in every:
        if gap := max(wanted.get(account, ZERO) - has[account.code], -paid.get(account.code, ZERO)):
            calls.call_ahead(account, gap, cause, due_at, now, Call.Purpose.FUND)


def size_monthly(now: datetime) -> None:
    """On the first Business Day of a month that it can be."""
    first = calendars.local_date(now).replace(day=1)
    for service in Service.objects.exclude(pk__in=Sizing.objects.filter(at__date__gte=first).values("service")):
        has_history = StressDay.objects.filter(service=service, day__lt=first).exists()
        if has_history and managing.contributors(service.code) and not CloseOut.objects.open().filter(service=service):
            size(service=service.code, actor=None, now=now)


def _room(service: str, asked: Mapping[Account, Decimal]) -> Decimal:
    """What these members can still be called for. A default that has closed takes its own limit with it."""
    limit = sum(asked.values()) * Policy.objects.get().further_calls_pct / 100
    room = ZERO
    for close_out in managing.overlapping(service):
        called = Call.objects.filter(levies__close_out=close_out, account__in=list(asked))
        room += limit - called.aggregate(sum=Sum("amount", default=0))["sum"]
        if close_out.closed_at:
            room = min(room, ZERO)
    return room


@transaction.atomic
def levy(*, service: str, amount: Decimal, reason: str, is_urgent: bool = False, actor: User, now: datetime) -> Levy:
    """It is shared as the last sizing was."""
    access.require(actor, [Role.RISK], "call an additional contribution")
    managing.hold(now)
    asked = shares(service)
    under_way = list(CloseOut.objects.open().filter(service=service))
    if not any(asked.values()):
        raise Conflict("not_sized", f"The {service} default fund has no contributions to go by. Size it first.")
    if amount <= 0 or amount != money.rounded(amount, ""):
        raise Refused("bad_amount", "Give an amount above zero, in whole cents.", field="amount")
    if is_urgent and not under_way:
        raise Refused("no_auction", "Only a default's auction can bring the deadline forward.", field="is_urgent")
    due_at = rules.additional_due(now, is_urgent=is_urgent)
    made = Levy(service_id=service, total=amount, reason=reasons.checked(reason, "the members"), at=now, due_at=due_at)
    if under_way:
        if amount > (room := _room(service, asked)):
            most = money.show(max(room, ZERO), made.currency)
            raise Conflict("beyond_the_limit", f"Further calls can raise at most {most} more.", field="amount")
        made.close_out = under_way[0]
    made.save()
    cover.lock(each.pk for each in asked)
    cause = f"Additional contribution ({made.reason.rstrip('.')})"
    for account, part in zip(asked, money.split(amount, list(asked.values()), ""), strict=True):
        if part:
            made.calls.add(calls.call_ahead(account, part, cause, due_at, now, Call.Purpose.FUND))
    text = f"Called {money.show(amount, made.currency)} for the {service} default fund, by {words.moment(due_at)}"
    levied.send(Levy, levy=made, member_ids=[each.member_id for each in asked])
    audit.record("fund.levied", made, text, actor=actor, members=[], at=now)
    return made


@dataclass(frozen=True)
class Standing:
    account: Account
    share: Share | None
    paid: Decimal
    due: Decimal


def standings(accounts: list[Account]) -> list[Standing]:
    """Of house accounts."""
    last = Sizing.objects.order_by("service_id", "-pk").distinct("service_id").values("pk")
    asked = {each.account_id: each for each in Share.objects.filter(sizing__in=last).select_related("sizing")}
    owed = dict(calls.due().filter(purpose=Call.Purpose.FUND).values_list("account").annotate(Sum("amount")))
    paid = held()
    return [Standing(each, asked.get(each.pk), paid.get(each.code, ZERO), owed.get(each.pk, ZERO)) for each in accounts]
