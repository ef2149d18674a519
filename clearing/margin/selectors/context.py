"""A run's market and engines. They never change, so each process builds them once."""

from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from functools import cache, lru_cache
from uuid import UUID

from clearing.margin.models import Run
from clearing.margin.rules import engine
from clearing.margin.rules.measures import Holder
from clearing.margin.rules.parameters import Parameters
from clearing.market.selectors.source import StoredMarketData
from clearing.valuation.rules.market import Market
from clearing.valuation.rules.pricer import Pricer
from clearing.valuation.rules.units import UnitPricer
from portal import calendars
from portal.models import Account, HolidayChange, Service


class Context:
    """The market, parameters, pricer and engines of one run."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.parameters = Parameters.restore(run.parameters)
        reach = timedelta(days=self.parameters.method.scenarios * 3 // 2 + 60)
        source = StoredMarketData(
            run.market_mark, run.day, reach, self.parameters.stand_ins, is_sandbox=run.is_sandbox, as_of=run.at
        )
        with calendars.using(HolidayChange.edition_at(self.parameters.holiday_mark)):
            self.market = Market(run.day, source, self.parameters.method.fixing_grace_days)
        self.pricer = Pricer(self.market, self.parameters.recoveries)
        self.unit_pricer = UnitPricer(self.market, self.parameters.recoveries)
        self.engine = cache(self._engine)

    def _engine(self, service: str) -> engine.Engine:
        currency = Service.objects.get(pk=service).base_currency
        return engine.for_service(service, self.market, self.parameters, currency)

    def worth(self, amounts: Mapping[str, str | Decimal], into: str) -> float:
        """Return the total of these amounts, which are given by currency, in one currency."""
        return sum(float(amount) * self.market.rate(currency, into) for currency, amount in amounts.items())


@lru_cache(maxsize=2)
def _built(token: UUID, run: Run) -> Context:
    return Context(run)


def for_run(run: Run) -> Context:
    """Return the context of a run, from this process's cache if it is there."""
    return _built(run.token, run)


def holder(account: Account) -> Holder:
    """Return what the engines need to know of an account and its member."""
    return Holder(account.member.code, account.is_clients, account.code, account.member.is_house)
