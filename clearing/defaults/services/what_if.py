"""The waterfall that a default would have under a stress. It books nothing, but runs margin if that is due."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.defaults.models import Policy, Stake
from clearing.defaults.models.distribution import SERVICE
from clearing.defaults.rules import haircuts, waterfall
from clearing.defaults.rules.waterfall import ZERO, Waterfall
from clearing.defaults.selectors import fund as fund_selectors
from clearing.defaults.selectors import waterfalls as waterfall_selectors
from clearing.defaults.selectors.steps import MANAGERS
from clearing.margin.models import Position
from clearing.margin.services import runs
from collateral.selectors import coverage
from portal import access, calendars, money, words
from portal.errors import Refused
from portal.models import Account, Member, Service, User
from portal.roles import MEMBERS


def _as_declared(accounts: list[Account], currency: str, today: date) -> list[waterfall.Stake]:
    """Return these accounts' stakes as a default would leave them, with allocated buffer as its clients' own."""
    stakes = waterfall_selectors.value_stakes(
        [(each, Stake(account=each).is_client) for each in accounts], currency, today
    )
    found = dict(zip((each.pk for each in accounts), stakes, strict=True))
    funds = coverage.funds(accounts, today)
    for pk, buffer_id in coverage.buffer_by_account(accounts).items():
        moved = min(funds[pk].buffer, found[buffer_id].collateral) if found[pk].is_client else ZERO
        found[pk] = replace(found[pk], collateral=found[pk].collateral + moved)
        found[buffer_id] = replace(found[buffer_id], collateral=found[buffer_id].collateral - moved)
    return list(found.values())


class _StressedService:
    """One service's accounts, and what each stress would add to their results."""

    def __init__(self, service: Service, now: datetime) -> None:
        self.service = service
        context = runs.hold_latest(now)
        every = Account.objects.filter(service=service, member__is_house=False)
        accounts = list(every.select_related("member", "service"))
        self.members = {each.code: each.member.code for each in accounts}
        self.in_default = {each.member.code for each in accounts if each.member.in_default}
        self.stakes = _as_declared(accounts, service.base_currency, calendars.local_date(now))
        self.scenarios = [each.name for each in context.parameters.stresses]
        self.changes = {}
        positions = Position.objects.filter(account__in=accounts).select_related("account", "figure")
        self.unmargined = [each.account.code for each in positions if each.figure.failure]
        for each in positions:
            if each.figure.failure:
                continue
            unpaid = each.value - float(each.figure.inputs["settled"])
            self.changes[each.account.code] = (unpaid, each.exposure.pnl[context.engine(service.code).parts["stress"]])
        self.held = fund_selectors.paid_in(service.code)
        self.asked = fund_selectors.last_shares(service.code)
        self.policy = Policy.objects.get()

    def waterfalls(self, defaulters: Collection[str], scenario: str, times: Decimal) -> dict[str, Waterfall]:
        """Return the waterfall of each of these members, if they defaulted in this order under a stress."""
        at = self.scenarios.index(scenario)
        changes = {
            code: money.from_float(unpaid + pnl[at] * float(times), "") for code, (unpaid, pnl) in self.changes.items()
        }

        def of_survivors(amounts: dict[str, Decimal]) -> dict[str, Decimal]:
            gone = {*defaulters, *self.in_default}
            return {code: amount for code, amount in amounts.items() if self.members[code] not in gone}

        share = self.policy.further_calls_pct / 100 * len(defaulters)
        left: waterfall.Mutual = {
            "house_layer": {"": self.policy.house_layer},
            "contributions": of_survivors(self.held),
            "further_calls": of_survivors(
                {each.code: money.rounded(amount * share, "") for each, amount in self.asked.items()}
            ),
            "haircuts": self._within_caps(of_survivors(changes)) if self.service.code == SERVICE else {},
        }
        found = {}
        for member in defaulters:
            own = [
                replace(each, result=each.result + changes.get(each.account, ZERO))
                for each in self.stakes
                if self.members[each.account] == member
            ]
            if own:
                found[member] = waterfall.run(own, sum((self.held.get(each.account, ZERO) for each in own), ZERO), left)
                left = found[member].left
        return found

    def two_costliest(self, scenario: str, *, but: str) -> list[str]:
        """Return the two members, but for one, whose defaults would each leave the most for others to pay."""
        costs = {}
        for member in set(self.members.values()) - {but}:
            alone = self.waterfalls([member], scenario, Decimal(1))[member]
            costs[member] = max(-alone.surplus, ZERO)
        return sorted(costs, key=lambda member: (-costs[member], member))[:2]

    def taken_from(self, member: str, layer: waterfall.Layer) -> Decimal:
        """Return what a layer takes from all of one member's accounts."""
        return sum((amount for code, amount in layer.taken.items() if self.members[code] == member), ZERO)

    def _within_caps(self, changes: dict[str, Decimal]) -> dict[str, Decimal]:
        """Return the most that can be cut from gains, at one rate that stops where a member reaches its cap."""
        gains = {code: amount for code, amount in changes.items() if amount > 0}
        caps = {self.members[each.code]: haircuts.cap(amount) for each, amount in self.asked.items()}
        rate = Decimal(1)
        for member in {self.members[code] for code in gains}:
            total = sum(amount for code, amount in gains.items() if self.members[code] == member)
            rate = min(rate, caps.get(member, haircuts.LEAST_CAP) / total)
        return {code: money.rounded(amount * rate, "") for code, amount in gains.items()}


@dataclass(frozen=True)
class Prospect:
    """The waterfall that one member's default would have in one service."""

    member: str
    service: str
    currency: str
    waterfall: Waterfall
    unmargined: list[str]  # These accounts count as unmoved.


@transaction.atomic
def try_out(
    *, members: Collection[str], stress: str, times: Decimal = Decimal(1), actor: User, now: datetime
) -> list[Prospect]:
    """Return the waterfalls that these members' defaults would have under a stress, in every service."""
    access.require(actor, MANAGERS, "try a default")
    codes = list(dict.fromkeys(each.upper() for each in members))
    known = set(Member.objects.filter(is_house=False).values_list("code", flat=True))
    if unknown := [each for each in codes if each not in known]:
        raise Refused("unknown_member", f"{words.quoted(unknown[0])} is no member.", field="members")
    found = []
    for service in Service.objects.all():
        stressed = _StressedService(service, now)
        if stress not in stressed.scenarios:
            raise Refused(
                "unknown_stress",
                f"The last margin run has {words.listed(stressed.scenarios, 'and') or 'no stress'}.",
                field="stress",
            )
        waterfalls = stressed.waterfalls(codes, stress, times)
        found += [
            Prospect(code, service.code, service.base_currency, each, stressed.unmargined)
            for code, each in waterfalls.items()
        ]
    return found


@dataclass(frozen=True)
class Exposure:
    """What a surviving member would bear in one service, under one stress."""

    service: str
    currency: str
    stress: str
    contributions: Decimal
    further_calls: Decimal
    haircuts: Decimal

    @property
    def total(self) -> Decimal:
        return self.contributions + self.further_calls + self.haircuts


@transaction.atomic
def exposures(*, actor: User, now: datetime) -> list[Exposure]:
    """Return what the actor's member would bear in each stress if the two others that would cost most defaulted."""
    access.require(actor, MEMBERS, "see a member's exposure to defaults")
    found = []
    own = str(actor.member)
    for service in Service.objects.filter(accounts__member=actor.member_id).distinct():
        stressed = _StressedService(service, now)
        for scenario in stressed.scenarios:
            waterfalls = stressed.waterfalls(stressed.two_costliest(scenario, but=own), scenario, Decimal(1))
            borne = dict.fromkeys(("contributions", "further_calls", "haircuts"), ZERO)
            for each in waterfalls.values():
                for name in borne:
                    borne[name] += stressed.taken_from(own, each.layer(name))
            found.append(Exposure(service.code, service.base_currency, scenario, **borne))
    return found
