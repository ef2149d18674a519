"""Working a stored figure out again from its inputs, and showing what drives it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np

from clearing.margin.models import Figure
from clearing.margin.rules.measures import Load
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors import holdings
from clearing.market.rules import market_data as market_data_rules
from clearing.market.rules.history import History
from clearing.products.rules.terms import ProductTerms
from clearing.trades.rules import grids
from clearing.valuation.rules import sensitivities
from clearing.valuation.rules.holdings import paid_in
from clearing.valuation.rules.pricer import Pricer
from clearing.valuation.rules.sensitivities import Sensitivity
from portal import money

MOST_SHOWN = 10


@dataclass(frozen=True)
class Scenario:
    """A past move of the markets that sets initial margin, and the account's loss in it."""

    start: date
    end: date
    is_filtered: bool
    weight_pct: Decimal
    loss: Decimal


@dataclass(frozen=True)
class Driver:
    """All of an account's contracts with one compression identifier."""

    terms: ProductTerms
    position: Decimal
    value: Decimal  # In the currency that it pays.
    contribution: Decimal  # Its part of the loss that sets initial margin.

    @property
    def notional(self) -> Decimal:
        return abs(self.position)

    @property
    def direction(self) -> str:
        return self.terms.direction(self.position) if self.position else "flat"

    @property
    def paid_in(self) -> str:
        return paid_in(self.terms)


@dataclass(frozen=True)
class StressResult:
    """An account's loss in one stress scenario, and how much of it margin leaves uncovered."""

    name: str
    loss: Decimal
    uncovered: Decimal


@dataclass(frozen=True)
class MarketInput:
    """A series that a figure rests on, and the number of past scenarios in which it has a move."""

    kind: str
    name: str
    close: date
    source: str
    scenarios: int | None


class FigureWorkings:
    """A stored figure, worked out again from its contracts, market and parameters. It must not have failed."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.context = contexts.for_run(figure.run)
        self.engine = self.context.engine(figure.account.service_id)
        self.holder = contexts.holder(figure.account)
        contracts = holdings.live_at(figure.event_mark).filter(account=figure.account)
        self.held = holdings.by_account(contracts, figure.run.day)[figure.account_id]
        self.exposure = self.engine.exposure(self.held)
        inputs = figure.inputs
        self.margin = self.engine.margin(self.exposure, self.holder, inputs["settled"], Load(**inputs["others"]))

    def _money(self, amount: float) -> Decimal:
        return money.from_float(float(amount), self.engine.currency)

    @property
    def steps(self) -> dict[str, Decimal]:
        """The amounts on the way to the requirement, by name."""
        return {name: self._money(amount) for name, amount in self.margin.workings.items()}

    @property
    def factor(self) -> float:
        return self.engine.factor(self.holder)

    @cached_property
    def _deciding(self) -> dict[int, float]:
        return self.engine.deciding(self.exposure) if self.held else {}

    @property
    def scenarios(self) -> list[Scenario]:
        """The past moves that set initial margin, worst first."""
        count = self.engine.method.scenarios
        return [
            Scenario(
                *self.engine.past.span(at % count),
                is_filtered=at < count and self.figure.account.service_id != "CDS",
                weight_pct=round(Decimal(100 * weight), 2),
                loss=self._money(-self.exposure.pnl[at]),
            )
            for at, weight in self._deciding.items()
        ]

    @cached_property
    def drivers(self) -> list[Driver]:
        """Each position, largest contribution first. Together they come to the loss that sets initial margin."""
        market = self.context.market
        weights = np.array(list(self._deciding.values()))
        pricer = Pricer(market, self.context.parameters.recoveries, self.engine.scenarios.chosen(list(self._deciding)))
        drivers = []
        for held in holdings.by_terms(self.held):
            terms = held[0].terms
            currency = paid_in(terms)
            values = pricer.values(held)[currency]
            loss = (values[0] - values[1:]) @ weights * market.rate(currency, self.engine.currency)
            position = money.from_float(sum(each.position for each in held), terms.currency)
            drivers.append(Driver(terms, position, money.from_float(float(values[0]), currency), self._money(loss)))
        return sorted(drivers, key=lambda driver: -driver.contribution)

    @property
    def stresses(self) -> list[StressResult]:
        """The stress scenarios that move the account, largest loss first."""
        losses = zip(self.margin.uncovered.items(), -self.exposure.pnl[self.engine.parts["stress"]], strict=True)
        found = [StressResult(name, self._money(loss), uncovered) for (name, uncovered), loss in losses]
        return sorted((each for each in found if each.loss), key=lambda each: -each.loss)

    @cached_property
    def sensitivities(self) -> list[Sensitivity]:
        return sensitivities.by_bucket(self.held, self.context.market, self.context.parameters.recoveries)

    @property
    def sensitivity_grids(self) -> dict[str, grids.Grid]:
        """The sensitivities by series and tenor, in the account's currency, for each measure that has any."""
        by_measure = defaultdict(list)
        for each in self.sensitivities:
            rate = self.context.market.rate(each.currency, self.engine.currency)
            by_measure[each.measure].append(grids.Bucket(each.name, each.tenor, float(each.amount) * rate))
        return {measure: grid for measure, buckets in by_measure.items() if (grid := grids.lay_out(buckets))}

    @property
    def parameters(self) -> dict[str, object]:
        """The method's parameters in the figure's run, by their names in words."""
        method = self.figure.run.parameters["method"]
        return {name.replace("_pct", ", %").replace("_", " ").capitalize(): value for name, value in method.items()}

    @property
    def market_data(self) -> list[MarketInput]:
        """Each series that the account's contracts need, with its close and its source."""
        inputs = []
        for kind, name in sensitivities.needs(self.held):
            history = self.context.market.history(kind, name)
            if not history:
                continue
            source = "synthetic" if history.is_synthetic[-1] else "uploaded"
            if history.is_carried(history.latest):
                source = "carried"
            inputs.append(MarketInput(kind, name, history.latest, source, self._count_moves(kind, history)))
        return inputs

    def _count_moves(self, kind: str, history: History) -> int | None:
        """Return in how many past scenarios a series has a move, or None if those scenarios do not move its kind."""
        is_cds = self.figure.account.service_id == "CDS"
        if kind == market_data_rules.FIXING or (is_cds and kind != market_data_rules.SPREAD):
            return None
        past = self.engine.past
        moves = history.moves(past.starts, past.ends, history.tenors[:1], is_relative=False)
        return int((~np.isnan(moves)).sum())
