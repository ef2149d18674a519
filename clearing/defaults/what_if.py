"""The waterfall that a default would have under a stress. It books nothing."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.defaults import estate, fund, managing
from clearing.defaults.models import Policy, Stake
from clearing.defaults.models.distribution import SERVICE
from clearing.defaults.rules import haircuts, waterfall
from clearing.defaults.rules.waterfall import ZERO, Waterfall
from clearing.margin import runs
from clearing.margin.models import Position
from collateral import cover
from portal import access, calendars, money, words
from portal.errors import Refused
from portal.models import Account, Member, Service, User
from portal.roles import MEMBERS


def _as_declared(accounts: list[Account], currency: str, today: date) -> list[waterfall.Stake]:
    """A default makes allocated buffer its clients' own."""
    stakes = estate.valued([(each, Stake(account=each).is_client) for each in accounts], currency, today)
    found = dict(zip((each.pk for each in accounts), stakes, strict=True))
    funds = cover.funds(accounts, today)
    for pk, buffer_id in cover.buffers_of(accounts).items():
        moved = min(funds[pk].buffer, found[buffer_id].collateral) if found[pk].is_client else ZERO
        for holder, change in ((pk, moved), (buffer_id, -moved)):
            found[holder] = replace(found[holder], collateral=found[holder].collateral + change)
    return list(found.values())


class _Stressed:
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
        for each in (each for each in positions if not each.figure.failure):
            unpaid = each.value - float(each.figure.inputs["settled"])
            self.changes[each.account.code] = (unpaid, each.exposure.pnl[context.engine(service.code).parts["stress"]])
        self.held = fund.held(service.code)
        self.asked = fund.shares(service.code)
        self.policy = Policy.objects.get()

    def falls(self, defaulters: Collection[str], scenario: str, times: Decimal) -> dict[str, Waterfall]:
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

    def _within_caps(self, changes: dict[str, Decimal]) -> dict[str, Decimal]:
        """Gains are cut at one rate, which stops where the first member reaches its cap."""
        gains = {code: amount for code, amount in changes.items() if amount > 0}
        caps = {self.members[each.code]: haircuts.cap(amount) for each, amount in self.asked.items()}
        rate = Decimal(1)
        for member in {self.members[code] for code in gains}:
            total = sum(amount for code, amount in gains.items() if self.members[code] == member)
            rate = min(rate, caps.get(member, haircuts.LEAST_CAP) / total)
        return {code: money.rounded(amount * rate, "") for code, amount in gains.items()}


@dataclass(frozen=True)
class Prospect:
    member: str
    service: str
    currency: str
    waterfall: Waterfall
    unmargined: list[str]  # These accounts count as unmoved.


@transaction.atomic
def try_out(
    *, members: Collection[str], stress: str, times: Decimal = Decimal(1), actor: User, now: datetime
) -> list[Prospect]:
    access.require(actor, managing.MANAGERS, "try a default")
    codes = list(dict.fromkeys(each.upper() for each in members))
    known = set(Member.objects.filter(is_house=False).values_list("code", flat=True))
    if unknown := [each for each in codes if each not in known]:
        raise Refused("unknown_member", f"{words.quoted(unknown[0])} is no member.", field="members")
    found = []
    for service in Service.objects.all():
        stressed = _Stressed(service, now)
        if stress not in stressed.scenarios:
            raise Refused(
                "unknown_stress",
                f"The last margin run has {words.listed(stressed.scenarios, 'and') or 'no stress'}.",
                field="stress",
            )
        falls = stressed.falls(codes, stress, times)
        found += [
            Prospect(code, service.code, service.base_currency, each, stressed.unmargined)
            for code, each in falls.items()
        ]
    return found


@dataclass(frozen=True)
class Exposure:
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
    """What the member would bear in each stress if the two others that would cost most defaulted."""
    access.require(actor, MEMBERS, "see a member's exposure to defaults")
    found = []
    own = str(actor.member)
    for service in Service.objects.filter(accounts__member=actor.member_id).distinct():
        stressed = _Stressed(service, now)
        for scenario in stressed.scenarios:
            alone = {
                code: stressed.falls([code], scenario, Decimal(1))[code]
                for code in set(stressed.members.values()) - {own}
            }
            beyond = {code: max(-each.surplus, ZERO) for code, each in alone.items()}
            falls = stressed.falls(
                sorted(beyond, key=lambda code: (-beyond[code], code))[:2], scenario, Decimal(1)
            ).values()
            borne = (
                sum(
                    (
                        amount
                        for each in falls
                        for code, amount in each.layer(name).taken.items()
                        if stressed.members[code] == own
                    ),
                    ZERO,
                )
                for name in ("contributions", "further_calls", "haircuts")
            )
            found.append(Exposure(service.code, service.base_currency, scenario, *borne))
    return found
