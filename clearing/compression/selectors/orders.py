"""What goes into an order: the contracts that a user chooses, and the window in which the order is taken."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime

from django.db.models import QuerySet

from clearing.compression.rules import planning
from clearing.compression.rules.schedule import Window
from clearing.compression.selectors import compressible, holdings
from clearing.trades.models import Contract
from portal import access, calendars
from portal.models import Account, Extension, Service, SpecialDay, User

MOST_SAMPLED_CONTRACTS = 2000


def usual_window(service: Service) -> Window:
    """Return the window in which the service takes orders on a day with no extension."""
    return Window(service.compression_opens, service.compression_cut_off, service.compression_zone)


def window_at(service: Service, now: datetime) -> Window:
    """Return the service's window with today's extension, which only CDS can have."""
    extended_until = Extension.today(Extension.What.COMPRESSION, now) if service.code == "CDS" else None
    return replace(usual_window(service), extended_until=extended_until)


@dataclass(frozen=True)
class Timing:
    """When an order that is sent now would run in one service."""

    zone: str
    nets_on: date
    nets_at: datetime | None  # None outside the window, when an order has no effect.
    is_at_once: bool  # Whether the service nets an order as it comes, and not at its cut-off.
    opens_at: datetime
    cut_off: datetime
    blends_at: datetime

    @property
    def blends_on(self) -> date:
        """Return the day of the blend, in the service's zone."""
        return calendars.local_date(self.blends_at, self.zone)


def timings(now: datetime) -> dict[str, Timing]:
    """Return, by service, when an order that is sent now would run."""
    calendar = SpecialDay.calendar()
    found = {}
    for service in Service.objects.all():
        window = window_at(service, now)
        found[service.code] = Timing(
            zone=window.zone,
            nets_on=window.day_for(now, calendar),
            nets_at=window.runs_at(now, calendar),
            is_at_once=window.opens is not None,
            opens_at=window.next_opening(now, calendar),
            cut_off=window.next_cut_off(now, calendar),
            blends_at=window.blends_at(now, calendar),
        )
    return found


def netting_days(now: datetime) -> dict[str, date]:
    """Return, by service, the day for which an order to net is planned if it is sent now."""
    return {service: timing.nets_on for service, timing in timings(now).items()}


def live_contracts(user: User) -> QuerySet[Contract]:
    """Return the live contracts that the user may see, oldest first."""
    return access.visible(Contract.objects.live().for_display(), user).order_by("pk")


def ticked(user: User, contract_ids: Iterable[str]) -> list[Contract]:
    """Return the live contracts that the user has ticked. The order itself says why any of them cannot net."""
    return list(live_contracts(user).filter(pk__in=[Contract.number_in(name) for name in contract_ids]))


def all_that_net(among: QuerySet[Contract], now: datetime) -> list[Contract]:
    """Return each of these contracts that is free to be compressed, and that an order sent now would net."""
    return [contract for group in _groups_that_net(_free(among), now) for contract in group]


def sample_groups(user: User, now: datetime) -> list[list[Contract]]:
    """Return some groups of the user's contracts that an order sent now would net. CDS come first, being at once."""
    unmatured = live_contracts(user).filter(terms__maturity_date__gt=calendars.local_date(now))
    free = _free(unmatured).order_by("account__service", "account", "terms", "pk")
    return _groups_that_net(free[:MOST_SAMPLED_CONTRACTS], now)


def _free(among: QuerySet[Contract]) -> QuerySet[Contract]:
    accounts = Account.objects.filter(pk__in=among.values("account"))
    return compressible.select(among, list(accounts)).free


def _groups_that_net(contracts: Iterable[Contract], now: datetime) -> list[list[Contract]]:
    by_number = {contract.pk: contract for contract in contracts}
    by_service = defaultdict(list)
    for contract in by_number.values():
        by_service[contract.account.service_id].append(holdings.from_contract(contract))
    days = netting_days(now)
    steps = [step for service, book in by_service.items() for step in planning.plan(book, days[service]).steps]
    return [[by_number[number] for number in step.numbers] for step in steps]
