"""Working a stored figure out again from its inputs, and showing what drives it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np
from django.db.models import QuerySet

from clearing.margin import context as contexts
from clearing.margin import holdings
from clearing.margin.models import Figure, Run, Settlement
from clearing.margin.rules import Load
from clearing.market import rules as market_rules
from clearing.products.terms import ProductTerms
from clearing.trades.models import Contract
from clearing.valuation import estimates, sensitivities
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding, paid_in
from clearing.valuation.pricer import Pricer
from clearing.valuation.sensitivities import Sensitivity
from portal import money

MOST_SHOWN = 10


@dataclass(frozen=True)
class Scenario:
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
    name: str
    loss: Decimal
    uncovered: Decimal


@dataclass(frozen=True)
class Input:
    kind: str
    name: str
    close: date
    source: str
    scenarios: int | None


class Working:
    """For a figure that did not fail."""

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
        return {name: self._money(amount) for name, amount in self.margin.workings.items()}

    @property
    def factor(self) -> float:
        return self.engine.factor(self.holder)

    @cached_property
    def _deciding(self) -> dict[int, float]:
        return self.engine.deciding(self.exposure) if self.held else {}

    @property
    def scenarios(self) -> list[Scenario]:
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
        """Largest contribution first. Together they come to the loss that sets initial margin."""
        market = self.context.market
        weights = np.array(list(self._deciding.values()))
        pricer = Pricer(market, self.context.parameters.recoveries, self.engine.scenarios.chosen(list(self._deciding)))
        drivers = []
        for held in _by_terms(self.held):
            terms = held[0].terms
            currency = paid_in(terms)
            values = pricer.values(held)[currency]
            loss = (values[0] - values[1:]) @ weights * market.rate(currency, self.engine.currency)
            position = money.from_float(sum(each.position for each in held), terms.currency)
            drivers.append(Driver(terms, position, money.from_float(float(values[0]), currency), self._money(loss)))
        return sorted(drivers, key=lambda driver: -driver.contribution)

    @property
    def stresses(self) -> list[StressResult]:
        losses = zip(self.margin.uncovered.items(), -self.exposure.pnl[self.engine.parts["stress"]], strict=True)
        found = [StressResult(name, self._money(loss), uncovered) for (name, uncovered), loss in losses]
        return sorted((each for each in found if each.loss), key=lambda each: -each.loss)

    @cached_property
    def sensitivities(self) -> list[Sensitivity]:
        return sensitivities.by_bucket(self.held, self.context.market, self.context.parameters.recoveries)

    @property
    def market_data(self) -> list[Input]:
        market = self.context.market
        inputs = []
        for kind, name in sensitivities.needs(self.held):
            if history := market.history(kind, name):
                count = None
                if kind == market_rules.SPREAD or (
                    kind != market_rules.FIXING and self.figure.account.service_id != "CDS"
                ):
                    past = self.engine.past
                    moves = history.moves(past.starts, past.ends, history.tenors[:1], is_relative=False)
                    count = int((~np.isnan(moves)).sum())
                source = "synthetic" if history.is_synthetic[-1] else "uploaded"
                if history.is_carried(history.latest):
                    source = "carried"
                inputs.append(Input(kind, name, history.latest, source, count))
        return inputs


def _by_terms(held: list[Holding]) -> list[list[Holding]]:
    groups = defaultdict(list)
    for each in held:
        groups[each.terms.compression_id].append(each)
    return list(groups.values())


@dataclass(frozen=True)
class Worth:
    day: date
    currency: str
    value: Decimal | None = None
    sensitivities: Sequence[Sensitivity] = ()
    failure: str = ""
    estimates: Sequence[str] = ()


def worth(contract: Contract) -> Worth | None:
    """A live contract's value on the latest run's market."""
    run = Run.objects.order_by("pk").last()
    if run is None or contract.ended_by_id:
        return None
    context = contexts.for_run(run)
    held = [holdings.of_one(contract)]
    currency = paid_in(held[0].terms)
    try:
        value = money.from_float(float(context.pricer.values(held)[currency][0]), currency)
        buckets = sensitivities.by_bucket(held, context.market, context.parameters.recoveries)
        return Worth(run.day, currency, value, buckets, estimates=sorted(estimates.notes(held, context.market)))
    except Unpriceable as fault:
        return Worth(run.day, currency, failure=str(fault))


@dataclass(frozen=True)
class CashLine:
    terms: ProductTerms
    direction: str
    notional: Decimal
    value: Decimal
    coupons: Decimal
    upfronts: Decimal


def cash_lines(settlement: Settlement) -> list[CashLine]:
    """A day's value and payments, by compression identifier. Each is rounded alone, so cents can differ."""
    pricer = contexts.for_run(settlement.run).pricer
    currency = settlement.currency
    lines = []
    contracts: QuerySet[Contract] = holdings.live_at(settlement.run.event_mark).filter(account=settlement.account)
    for held in _by_terms(holdings.by_account(contracts, settlement.since)[settlement.account_id]):
        terms = held[0].terms
        if paid_in(terms) == currency:
            position = money.from_float(sum(each.position for each in held), terms.currency)
            paid = np.sum([pricer.due(each, settlement.since) for each in held], axis=0)
            amounts = (money.from_float(float(each), currency) for each in (pricer.values(held)[currency][0], *paid))
            lines.append(CashLine(terms, terms.direction(position) if position else "flat", abs(position), *amounts))
    return sorted(lines, key=lambda line: (-abs(line.coupons + line.upfronts), -abs(line.value)))
