"""How every account's cover would stand if margin ran on the parameters as they now are. It takes no lock."""

from dataclasses import asdict, replace
from datetime import datetime

from clearing.margin.models import Position, Run
from clearing.margin.rules.parameters import Parameters
from clearing.margin.selectors import holdings, margining
from clearing.margin.selectors.context import Context
from clearing.margin.selectors.parameters import in_force
from clearing.trades.models import Contract
from collateral.selectors import coverage, forecasts
from portal.impacts import AccountCover
from portal.models import Account


def cover_on_new_parameters(changed: object, now: datetime) -> dict[Account, AccountCover]:
    """Margin the live contracts on the latest run's market, with the parameters and holidays now in the database."""
    funds = forecasts.funds_of_members(now)
    run = Run.objects.order_by("pk").last()
    if run is None:
        return forecasts.as_cover(funds)
    used = Parameters.restore(run.parameters)
    # The run is not saved. It only carries its market to the new parameters.
    run.parameters = asdict(replace(in_force(), event_margin_held=used.event_margin_held, triggered=used.triggered))
    context = Context(run)

    settled = dict(Position.objects.values_list("account", "settled"))
    # Credit quality margin falls on a house account even if it has never traded.
    positions = [
        Position(account=account, settled=settled.get(account.pk, {}))
        for account in funds
        if account.pk in settled or (not account.is_clients and margining.is_impaired(account, context))
    ]
    held = holdings.by_account(Contract.objects.live(), run.day)
    results = margining.margin_each(positions, held, {}, context)
    requirements = margining.requirements_for_cover(results)
    before = {account.pk: own for account, own in funds.items()}
    after = coverage.with_requirements(list(funds), before, requirements)
    return forecasts.as_cover({account: after[account.pk] for account in funds})
