"""What goes into an order: the contracts that a user chooses, and the window in which the order is taken."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime

from django.db.models import QuerySet

from clearing.compression.rules import planning
from clearing.compression.rules.schedule import Window
from clearing.compression.selectors import compressible, holdings
from clearing.trades.models import Contract
from portal import access
from portal.models import Account, Extension, Service, SpecialDay, User

MOST_SAMPLED_CONTRACTS = 2000


def usual_window(service: Service) -> Window:
    """Return the window in which the service takes orders on a day with no extension."""
    return Window(service.compression_opens, service.compression_cut_off, service.compression_zone)


def window_at(service: Service, now: datetime) -> Window:
    """Return the service's window with today's extension, which only CDS can have."""
    extended_until = Extension.today(Extension.What.COMPRESSION, now) if service.code == "CDS" else None
    return replace(usual_window(service), extended_until=extended_until)


def netting_days(now: datetime) -> dict[str, date]:
    """Return, by service, the day for which an order to net is planned if it is sent now."""
    calendar = SpecialDay.calendar()
    return {service.code: window_at(service, now).day_for(now, calendar) for service in Service.objects.all()}


def live_contracts(user: User) -> QuerySet[Contract]:
    """Return the live contracts that the user may see, oldest first."""
    return access.visible(Contract.objects.live().for_display(), user).order_by("pk")


def ticked(user: User, contract_ids: Iterable[str]) -> list[Contract]:
    """Return the live contracts that the user has ticked. The order itself says why any of them cannot net."""
    return list(live_contracts(user).filter(pk__in=[Contract.number_in(name) for name in contract_ids]))


def all_that_net(among: QuerySet[Contract], day: date) -> list[Contract]:
    """Return each of these contracts that is free to be compressed, and that nets with another on the day."""
    return [contract for group in _groups_that_net(_free(among), day) for contract in group]


def sample_groups(user: User, day: date) -> list[list[Contract]]:
    """Return some groups of the user's contracts that net on the day. CDS come first, as they compress at once."""
    unmatured = live_contracts(user).filter(terms__maturity_date__gt=day)
    free = _free(unmatured).order_by("account__service", "account", "terms", "pk")
    return _groups_that_net(free[:MOST_SAMPLED_CONTRACTS], day)


def _free(among: QuerySet[Contract]) -> QuerySet[Contract]:
    accounts = Account.objects.filter(pk__in=among.values("account"))
    return compressible.select(among, list(accounts)).free


def _groups_that_net(contracts: Iterable[Contract], day: date) -> list[list[Contract]]:
    by_number = {contract.pk: contract for contract in contracts}
    plan = planning.plan(map(holdings.from_contract, by_number.values()), day)
    return [[by_number[number] for number in step.numbers] for step in plan.steps]
