"""From holdings to margin, in two steps. The first is linear, so a new trade costs one addition."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from clearing.margin.rules import credit, measures, simulation
from clearing.margin.rules.credit import Net, Product
from clearing.margin.rules.measures import Holder, Load, Margin
from clearing.margin.rules.parameters import Parameters
from clearing.market.rules.history import Floats
from clearing.market.rules.market_data import CURVE, FX, SPREAD
from clearing.products.rules.terms import CdsTerms, ProductTerms, reference_key
from clearing.valuation.rules import estimates, scenarios
from clearing.valuation.rules.holdings import Holding, paid_in
from clearing.valuation.rules.market import Market
from clearing.valuation.rules.pricer import Pricer
from clearing.valuation.rules.scenarios import RECOVERY, Scenarios
from portal import calendars, money


@dataclass(frozen=True, eq=False)
class Exposure:
    """All that margin needs to know of some holdings, in the service's currency."""

    value: float
    pnl: Floats  # In each of the engine's scenarios.
    nets: Mapping[str, Net] = field(default_factory=dict)  # CDS, by compression identifier.
    estimates: frozenset[str] = frozenset()  # A sentence for each figure that is not its publisher's own.

    def __add__(self, other: "Exposure") -> "Exposure":
        nets = dict(self.nets)
        for key, (product, net) in other.nets.items():
            _add(nets, key, product, net)
        return Exposure(self.value + other.value, self.pnl + other.pnl, nets, self.estimates | other.estimates)


def _add(nets: dict[str, Net], key: str, product: Product, position: float) -> None:
    """Add a position to the net in its product, and drop the product if that leaves it flat."""
    _, before = nets.pop(key, (product, 0))
    total = round(before + position, 2)
    if total:
        nets[key] = (product, total)


class Engine(ABC):
    """One service's margin, on one day's market."""

    def __init__(self, market: Market, parameters: Parameters, currency: str) -> None:
        self.market = market
        self.parameters = parameters
        self.currency = currency
        self.method = parameters.method
        self.past = simulation.PastMoves(market, parameters.method)
        parts = self._scenarios()
        ends = accumulate(part.count for part in parts.values())
        self.parts = {name: slice(end - part.count, end) for (name, part), end in zip(parts.items(), ends, strict=True)}
        self.scenarios = scenarios.joined(*parts.values())
        self.pricer = Pricer(market, parameters.recoveries, self.scenarios)

    @abstractmethod
    def _scenarios(self) -> dict[str, Scenarios]:
        """Return the engine's sets of scenarios by name. `history` and `stress` are among them."""

    @abstractmethod
    def exposure(self, holdings: Sequence[Holding]) -> Exposure:
        """Return the holdings' value, and their profit or loss in each scenario."""

    @abstractmethod
    def _risk(self, exposure: Exposure, holder: Holder) -> tuple[dict[str, float], dict[str, float]]:
        """Return the service's own components of margin, and the steps behind them."""

    @abstractmethod
    def deciding(self, exposure: Exposure) -> dict[int, float]:
        """Return the scenarios whose losses set initial margin, with their weights."""

    def reach(self, holding: Holding) -> float:
        """Return the most that adding this holding could move the requirement of any account of a sound member."""
        return np.inf

    def _revalued(self, pricer: Pricer, holdings: Sequence[Holding]) -> tuple[float, Floats]:
        """Return the holdings' value in the service's currency, and their profit or loss in each scenario."""
        total = np.zeros(pricer.scenarios.count)
        for currency, values in pricer.values(holdings).items():
            total += values * self.market.rate(currency, self.currency)
        return float(total[0]), total[1:] - total[0]

    def _estimates(self, holdings: Sequence[Holding]) -> frozenset[str]:
        return frozenset(estimates.notes(holdings, self.market, self.currency))

    def factor(self, holder: Holder) -> float:
        """Return what initial margin is scaled by: more than one for a client, whose horizon is longer."""
        return self.method.client_factor if holder.is_client else 1

    def margin(self, exposure: Exposure, holder: Holder, settled: float, others: Load) -> Margin:
        """Return an account's margin: the service's own components, and then those that every service has.

        `settled` is the value that variation margin has paid for, and `others` the member's other accounts.
        """
        components, workings = self._risk(exposure, holder)
        profile = self.parameters.credit_profile(holder.member)
        risk = sum(components.values())
        losses = zip(self.parameters.stresses, -exposure.pnl[self.parts["stress"]], strict=True)
        uncovered = {stress.name: max(0.0, float(loss) - risk) for stress, loss in losses}
        worst = max(uncovered.values(), default=0.0)
        additional = measures.additional(worst, profile, self.method)
        components["additional"] = additional
        load = Load(risk + additional, worst - additional)
        components["credit_quality"] = 0 if holder.is_client else measures.credit_quality(load + others, profile)
        components["contingency_variation"] = max(0.0, settled - exposure.value)
        if holder.is_the_house:
            components = dict.fromkeys(components, 0)
        return Margin(
            {name: money.from_float(amount, self.currency) for name, amount in components.items()},
            {name: money.from_float(amount, self.currency) for name, amount in uncovered.items()},
            load,
            workings | {"value": exposure.value, "settled": settled},
            sorted(exposure.estimates),
        )


class SwapAndNdfEngine(Engine):
    """The engine for swaps and NDFs. In its P&L, the basis scenarios follow the others."""

    def __init__(self, market: Market, parameters: Parameters, currency: str) -> None:
        super().__init__(market, parameters, currency)
        self.basis_pricer = Pricer(market, parameters.recoveries, self.past.both_ways(basis_only=True))
        self.parts["basis"] = slice(self.scenarios.count, None)
        self._reaches: dict[str, tuple[float, float, float]] = {}

    def _scenarios(self) -> dict[str, Scenarios]:
        return {"history": self.past.both_ways(), "stress": simulation.stressed(self.parameters.stresses, (CURVE, FX))}

    def exposure(self, holdings: Sequence[Holding]) -> Exposure:
        value, pnl = self._revalued(self.pricer, holdings)
        _, basis = self._revalued(self.basis_pricer, [each for each in holdings if each.terms.product == "IRS"])
        return Exposure(value, np.concatenate([pnl, basis]), estimates=self._estimates(holdings))

    def _risk(self, exposure: Exposure, holder: Holder) -> tuple[dict[str, float], dict[str, float]]:
        shortfall, floor = measures.simulated(exposure.pnl[self.parts["history"]], self.method)
        basis = max(measures.simulated(exposure.pnl[self.parts["basis"]], self.method))
        factor = self.factor(holder)
        components = {"initial_margin": max(shortfall, floor) * factor, "tenor_basis": basis * factor}
        return components, {"shortfall": shortfall, "floor": floor}

    def deciding(self, exposure: Exposure) -> dict[int, float]:
        pnl = exposure.pnl[self.parts["history"]]
        count = self.method.scenarios
        shortfall, floor = measures.simulated(pnl, self.method)
        if floor > shortfall:
            return {count + measures.quantile_scenario(pnl[count:], self.method.floor_confidence_pct): 1}
        return measures.tail(pnl[:count], self.method.worst_losses)

    def reach(self, holding: Holding) -> float:
        # No mean or quantile of losses moves by more than the most that any one loss does.
        terms = holding.terms
        if terms.compression_id not in self._reaches:
            self._reaches[terms.compression_id] = self._unit_reaches(terms)
        par, per_position, per_cost = self._reaches[terms.compression_id]
        off_par = abs(holding.cost - par * holding.position) * per_cost
        return abs(holding.position) * per_position + off_par + (self._upfront_reach(holding) if holding.upfront else 0)

    def _unit_reaches(self, terms: ProductTerms) -> tuple[float, float, float]:
        """Return the cost at which a unit is worth nothing, the reach of such a unit, and that of a unit of cost."""
        values = self.pricer.unit(terms)
        basis = self.basis_pricer.unit(terms) if terms.product == "IRS" else values[:, :1]
        par = -values[0, 0] / values[1, 0] if values[1, 0] else 0
        rate = self.market.rate(paid_in(terms), self.currency)
        reaches = []
        for mix in np.array([[1, par], [0, 1]]):
            moved, basis_moved = (np.abs(mix @ each - mix @ each[:, 0]) for each in (values, basis))
            margin = max(self.method.client_factor, 1) * (moved[1:][self.parts["history"]].max() + basis_moved.max())
            # Margin with additional margin is the greater of margin, and a stress loss less a constant.
            reaches.append(rate * float(max(margin, moved.max()) + abs(mix @ values[:, 0])))
        return float(par), reaches[0], reaches[1]

    def _upfront_reach(self, holding: Holding) -> float:
        """Return the most that the holding's upfront alone could move a requirement."""
        alone = self.exposure([Holding(holding.terms, 0, 0, holding.traded, holding.upfront, holding.upfront_date)])
        return abs(alone.value) + max(self.method.client_factor, 1) * float(np.abs(alone.pnl).max())


@calendars.pinned(lambda engine: engine.market.holidays)
class CdsEngine(Engine):
    """The engine for CDS: expected shortfall on past moves in spreads, and the charges that CDS alone have."""

    def __init__(self, market: Market, parameters: Parameters, currency: str) -> None:
        super().__init__(market, parameters, currency)
        self.tail_size = measures.tail_size(self.method.scenarios, self.method.credit_confidence_pct)
        self._products: dict[str, Product] = {}

    def _scenarios(self) -> dict[str, Scenarios]:
        recovery = self.method.recovery_shift_pct
        rate = self.method.rate_shift_bp / 100

        def one_basis_point(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
            if kind != SPREAD:
                return np.zeros((len(tenors), 1))
            _, spreads_bp = self.market.quotes(kind, name)
            return np.log1p(1 / spreads_bp)[:, None]

        return {
            "history": self.past.unfiltered(),
            "recovery": scenarios.parallel(RECOVERY, (recovery, -recovery)),
            "rates": scenarios.parallel(CURVE, (rate, -rate)),
            "cs01": Scenarios(1, one_basis_point),
            "stress": simulation.stressed(self.parameters.stresses, (SPREAD,)),
        }

    def exposure(self, holdings: Sequence[Holding]) -> Exposure:
        nets: dict[str, Net] = {}
        for each in holdings:
            if isinstance(each.terms, CdsTerms) and (
                each.terms.maturity_date > self.market.today or self.parameters.awaits_event(each.terms)
            ):
                _add(nets, each.terms.compression_id, self._product(each.terms), each.position)
        return Exposure(*self._revalued(self.pricer, holdings), nets, self._estimates(holdings))

    def _product(self, terms: CdsTerms) -> Product:
        """Return the figures for one unit of protection on these terms, which are worked out once."""
        if terms.compression_id not in self._products:
            today = self.market.today
            worth = self.market.rate(terms.currency, self.currency)
            values = self.pricer.unit(terms)[0] * worth
            pnl = values[1:] - values[0]
            ahead = calendars.add_business_days(today, credit.ACCRUAL_BUSINESS_DAYS, (calendars.TARGET,))
            days = max((min(ahead, terms.maturity_date) - today).days, 0)
            self._products[terms.compression_id] = Product(
                reference=reference_key(terms.reference),
                seniority=terms.seniority,
                worth=worth,
                value=float(values[0]),
                cs01=float(pnl[self.parts["cs01"]][0]),
                accrual=worth * float(terms.coupon_pct) / 100 * days / 360,
                sellers_margin=measures.expected_shortfall(-pnl[self.parts["history"]], self.tail_size),
            )
        return self._products[terms.compression_id]

    def _risk(self, exposure: Exposure, holder: Holder) -> tuple[dict[str, float], dict[str, float]]:
        nets = exposure.nets.values()
        parameters = self.parameters
        factor = self.factor(holder)
        shortfall = measures.expected_shortfall(exposure.pnl[self.parts["history"]], self.tail_size)
        floor = credit.floor(nets, parameters)
        jumps = credit.jumps(nets, parameters)
        capped = list(credit.over_the_cap(nets, parameters, factor))
        off_event = sum(event for event, _ in capped)
        off_initial = sum(initial for _, initial in capped)
        components = {
            "initial_margin": max(0.0, max(shortfall * factor, floor) - off_initial),
            "short_charge": max([0.0, *jumps.values()]),
            "recovery_risk": max(0.0, -float(exposure.pnl[self.parts["recovery"]].min())),
            "self_referencing": sum(
                max(0.0, jumps.get(name, 0)) for name in parameters.own_names.get(holder.member, ())
            ),
            "interest_rate_risk": max(0.0, -float(exposure.pnl[self.parts["rates"]].min())),
            "liquidity_concentration": credit.liquidity(nets, parameters),
            "accrued_fixed_amount": credit.accrued_fixed_amount(nets),
            "credit_event": max(
                credit.credit_event(nets, parameters, holder.account) - off_event,
                parameters.event_margin_held.get(holder.account, 0),
            ),
        }
        return components, {"shortfall": shortfall, "floor": floor, "cap_relief": off_event + off_initial}

    def deciding(self, exposure: Exposure) -> dict[int, float]:
        return measures.tail(exposure.pnl[self.parts["history"]], self.tail_size)


def for_service(service: str, market: Market, parameters: Parameters, currency: str) -> Engine:
    """Return the engine that margins a service, with that service's own default fund if it has been sized."""
    if service in parameters.default_funds:
        parameters = replace(
            parameters, method=replace(parameters.method, default_fund=parameters.default_funds[service])
        )
    engine_class = CdsEngine if service == "CDS" else SwapAndNdfEngine
    return engine_class(market, parameters, currency)
