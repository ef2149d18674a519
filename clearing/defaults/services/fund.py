"""Testing the default fund each day, sizing it each month, and calling contributions."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.dispatch import Signal
from django.urls import reverse

from clearing.defaults.models import CloseOut, Levy, Policy, Share, Sizing, StressDay
from clearing.defaults.rules import fund as rules
from clearing.defaults.rules.fund import ZERO
from clearing.defaults.selectors import fund as fund_selectors
from clearing.defaults.selectors import members as member_selectors
from clearing.defaults.selectors.steps import FUND_MANAGERS
from clearing.defaults.services import common
from clearing.margin.rules.measures import Margin
from collateral.models import Call
from collateral.selectors import calls
from collateral.services import cover, margin_calls
from portal import access, audit, calendars, money, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import Account, Service, User
from portal.roles import Role

# Sent inside the transaction, with `levy` and `member_ids`.
levied = Signal()


def record_stress_tests(margins: Mapping[Account, Margin], scenarios: list[str], day: date, now: datetime) -> None:
    """Record the day's stress test of each default fund, and tell risk when one first falls short.

    One account's margin never covers another's risk, so a member's uncovered risk is the sum of its accounts'.
    """
    for service in Service.objects.all():
        members = {each.member.code: each.code for each in member_selectors.contributors(service.code)}
        risks = {name: dict.fromkeys(members, ZERO) for name in scenarios}
        for account, margin in margins.items():
            if account.service_id == service.code and account.member.code in members:
                for name, amount in margin.uncovered.items():
                    risks[name][account.member.code] += amount
        worst = rules.cover_two(risks)
        paid = fund_selectors.paid_in(service.code)
        figures = {
            "scenarios": risks,
            "cover_two": worst.amount,
            "scenario": worst.scenario,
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
            notices.tell_staff(
                Role.RISK, text, link=reverse("fund"), at=now, by_email=True, severity=notices.Severity.URGENT
            )


@transaction.atomic
def size(*, service: str, actor: User | None, now: datetime) -> Sizing:
    """Size a service's fund. Call each member for what its contribution lacks, or repay what it has beyond."""
    if actor:
        access.require(actor, FUND_MANAGERS, "size the default fund")
    common.lock_defaults(now)
    if under_way := CloseOut.objects.open().filter(service=service).first():
        raise Conflict("default_open", f"The fund stays as it is until this has closed: {under_way}.")
    policy = Policy.objects.get()
    accounts = {each.member.code: each for each in member_selectors.contributors(service)}
    if not accounts:
        raise Conflict("no_members", f"{service} has no active member to contribute.")
    days = []
    for stress_day in StressDay.objects.filter(service=service).order_by("-day")[: policy.look_back]:
        # With no scenario, an empty one still names every member, so that each gets a share.
        scenarios = stress_day.scenarios or {"None": {}}
        of_contributors = {
            name: {code: risks.get(code, ZERO) for code in accounts} for name, risks in scenarios.items()
        }
        days.append({"date": stress_day.day, "scenarios": of_contributors})
    if not days:
        raise Conflict("no_stress_results", "There are no stress results yet. Run margin first.")
    case = {name: getattr(policy, name) for name in ("floor", "buffer_pct", "minimum_contribution", "look_back")}
    sizing = Sizing(service_id=service, at=now, case=case | {"days": days[::-1]})
    sized = fund_selectors.case_for_sizing(sizing).sized()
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
    _call_contributions(service, {accounts[code]: amount for code, amount in sized.contributions.items()}, text, now)
    return sizing


def _call_contributions(service: str, wanted: Mapping[Account, Decimal], cause: str, now: datetime) -> None:
    """Replace the open calls for contributions with those that bring each member to the amount wanted."""
    every = list(Account.objects.filter(service=service, kind=Account.Kind.HOUSE).select_related("service"))
    cover.lock(each.pk for each in every)
    # One that has been missed stands, and so does its payment failure.
    open_calls = calls.due().filter(purpose=Call.Purpose.FUND, account__in=every)
    open_calls.filter(missed_at=None).update(status=Call.Status.REPLACED, closed_at=now)
    has = defaultdict(Decimal, fund_selectors.paid_in(service))
    for code, amount in open_calls.values_list("account__code", "amount"):
        has[code] += amount
    due_at = rules.additional_due(now, is_urgent=False)
    paid = fund_selectors.paid_in(service)
    for account in every:
        lacking = wanted.get(account, ZERO) - has[account.code]
        # No member is repaid more than it has paid in.
        gap = max(lacking, -paid.get(account.code, ZERO))
        if gap:
            margin_calls.call_ahead(account, gap, cause, due_at, now, Call.Purpose.FUND)


def size_monthly(now: datetime) -> None:
    """Size each fund that has not been sized this month, if it has history, members and no open default."""
    first = calendars.local_date(now).replace(day=1)
    for service in Service.objects.exclude(pk__in=Sizing.objects.filter(at__date__gte=first).values("service")):
        has_history = StressDay.objects.filter(service=service, day__lt=first).exists()
        if (
            has_history
            and member_selectors.contributors(service.code)
            and not CloseOut.objects.open().filter(service=service)
        ):
            size(service=service.code, actor=None, now=now)


@transaction.atomic
def levy(*, service: str, amount: Decimal, reason: str, is_urgent: bool = False, actor: User, now: datetime) -> Levy:
    """Call an additional contribution, shared as the last sizing was. During a default it is a further call."""
    access.require(actor, FUND_MANAGERS, "call an additional contribution")
    common.lock_defaults(now)
    asked = fund_selectors.last_shares(service)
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
        room = fund_selectors.room_for_further_calls(service, asked)
        if amount > room:
            most = money.show(max(room, ZERO), made.currency)
            raise Conflict("beyond_the_limit", f"Further calls can raise at most {most} more.", field="amount")
        made.close_out = under_way[0]
    made.save()
    cover.lock(each.pk for each in asked)
    cause = f"Additional contribution ({made.reason.rstrip('.')})"
    for account, part in zip(asked, money.split(amount, list(asked.values()), ""), strict=True):
        if part:
            made.calls.add(margin_calls.call_ahead(account, part, cause, due_at, now, Call.Purpose.FUND))
    text = f"Called {money.show(amount, made.currency)} for the {service} default fund, by {words.moment(due_at)}"
    levied.send(Levy, levy=made, member_ids=[each.member_id for each in asked])
    audit.record("fund.levied", made, text, actor=actor, members=[], at=now)
    return made
