"""The same markets and products in QuantLib's own curves, instruments and engines."""

import random
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import QuantLib as ql

from clearing.market.rules.history import History
from clearing.products.rules import building
from clearing.valuation.rules.holdings import Holding

TARGET = ql.TARGET()
OVERNIGHT = {
    "USD-SOFR": (ql.Sofr, ql.UnitedStates(ql.UnitedStates.FederalReserve), ql.Actual360(), 2),
    "GBP-SONIA": (ql.Sonia, ql.UnitedKingdom(), ql.Actual365Fixed(), 0),
    "EUR-ESTR": (ql.Estr, TARGET, ql.Actual360(), 1),
}
EURIBOR = "EUR-EURIBOR"
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)
MF = ql.ModifiedFollowing


def day(value):
    return ql.Date.from_date(value)


def schedule(start, end, tenor, calendar):
    """Rolled back from the end. As in our default terms, the start is not adjusted."""
    rolled = ql.Schedule(start, end, ql.Period(tenor), calendar, MF, MF, ql.DateGeneration.Backward, False)
    return ql.Schedule([start, *(each for each in list(rolled)[1:] if each > start)], calendar, MF)


class Curves:
    """Bootstrapped by QuantLib from the quotes that `source` has for the last day before `today`."""

    def __init__(self, today, source):
        ql.Settings.instance().evaluationDate = self.today = day(today)
        ql.IndexManager.instance().clearHistories()
        self.source = source
        self.before = today
        self.quotes = {}
        self.handles = {}
        self.indices = {}

    def latest(self, kind, name):
        history = self.source(kind, name).before(self.before)
        return dict(zip(history.tenors, history.values[-1].tolist(), strict=True))

    def handle(self, name):
        if name not in self.handles:
            self.quotes[name] = {tenor: ql.SimpleQuote(pct / 100) for tenor, pct in self.latest("curve", name).items()}
            helpers = [self._helper(name, tenor, ql.QuoteHandle(quote)) for tenor, quote in self.quotes[name].items()]
            curve = ql.PiecewiseLogLinearDiscount(
                self.today, helpers, ql.Actual365Fixed(), ql.IterativeBootstrap(1e-15)
            )
            curve.enableExtrapolation()
            self.handles[name] = ql.YieldTermStructureHandle(curve)
        return self.handles[name]

    def _helper(self, name, tenor, quote):
        """A par swap that starts today, or a deposit."""
        period = ql.Period(tenor)
        if name != EURIBOR:
            _, calendar, basis, _ = OVERNIGHT[name]
            index = ql.OvernightIndex("par", 0, ql.EURCurrency(), calendar, basis)
            return ql.OISRateHelper(
                0, period, quote, index, paymentConvention=MF, telescopicValueDates=True, endOfMonth=False
            )
        if period <= ql.Period("6M"):
            return ql.DepositRateHelper(quote, period, 0, TARGET, MF, False, ql.Actual360())
        index = ql.IborIndex("par", ql.Period("6M"), 0, ql.EURCurrency(), TARGET, MF, False, ql.Actual360())
        return ql.SwapRateHelper(
            *(quote, period, TARGET, ql.Annual, MF, BOND_BASIS, index, ql.QuoteHandle(), ql.Period("0D")),
            *(self.handle("EUR-ESTR"), 0, ql.Pillar.LastRelevantDate, ql.Date(), False, False),
        )

    def shift(self, name, moves_pct):
        self.handle(name)
        for (tenor, pct), move in zip(self.latest("curve", name).items(), moves_pct, strict=True):
            self.quotes[name][tenor].setValue((pct + move) / 100)

    def index(self, name, tenor=""):
        if (name, tenor) not in self.indices:
            handle = self.handle(name)
            index = ql.Euribor(ql.Period(tenor), handle) if tenor else OVERNIGHT[name][0](handle)
            history = self.source("fixing", name).before(self.before)
            for ordinal, pct in zip(
                history.days[-600:], history.values[-600:, history.tenors.index(tenor)], strict=True
            ):
                if index.isValidFixingDate(on := day(date.fromordinal(ordinal))):
                    index.addFixing(on, float(pct) / 100)
            self.indices[name, tenor] = index
        return self.indices[name, tenor]

    def swap(self, row):
        side = ql.Swap.Payer if row["position"] > 0 else ql.Swap.Receiver
        size = abs(row["position"])
        rate = float(row["rate"]) / 100
        spread = float(row["spread_bp"]) / 10_000
        start = day(row["effective_date"])
        end = day(row["maturity_date"])
        name = row["index"]
        if name == EURIBOR:
            fixed, floating = (schedule(start, end, tenor, TARGET) for tenor in ("1Y", row["index_tenor"]))
            index = self.index(name, row["index_tenor"])
            swap = ql.VanillaSwap(
                side, size, fixed, rate, BOND_BASIS, floating, index, spread, ql.Actual360(), withIndexedCoupons=True
            )
        else:
            _, calendar, basis, lag = OVERNIGHT[name]
            periods = schedule(start, end, row["fixed_frequency"], calendar)
            lookback = int(row["fixing_lag"])
            swap = ql.OvernightIndexedSwap(
                *(side, size, periods, rate, basis, self.index(name), spread, lag, MF, calendar),
                *(row.get("is_telescopic", False), ql.RateAveraging.Compound, *[lookback] * bool(lookback)),
            )
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.handle("EUR-ESTR" if name == EURIBOR else name)))
        return swap

    def cds(self, maturity, coupon, spread, recovery, name="EUR-ESTR"):
        """The value of one unit of protection bought, with no accrued rebated."""
        rule = ql.DateGeneration.CDS
        weekdays = ql.WeekendsOnly()
        dates = ql.Schedule(
            self.today, day(maturity), ql.Period("3M"), weekdays, ql.Following, ql.Unadjusted, rule, False
        )

        def contract(running, rebates):
            return ql.CreditDefaultSwap(
                *(
                    ql.Protection.Buyer,
                    1,
                    0.0,
                    running,
                    dates,
                    ql.Following,
                    ql.Actual360(),
                    True,
                    True,
                    self.today + 1,
                ),
                *(
                    weekdays.advance(self.today, 3, ql.Days),
                    ql.FaceValueClaim(),
                    ql.Actual360(True),
                    rebates,
                    self.today,
                ),
            )

        basis = ql.Actual365Fixed()
        handle = self.handle(name)
        hazard = contract(spread, True).impliedHazardRate(0, handle, basis, recovery, 1e-12, ql.CreditDefaultSwap.ISDA)
        survival = ql.FlatHazardRate(self.today, ql.QuoteHandle(ql.SimpleQuote(hazard)), basis)
        bought = contract(coupon, False)
        bought.setPricingEngine(ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), recovery, handle))
        return bought.NPV()


def random_swaps(seed, count, today, indices=(*OVERNIGHT, EURIBOR), lookbacks=(0,)):
    """Most are seasoned, and some start forward. A third have a front stub, and a third a spread."""
    draw = random.Random(seed)
    for _ in range(count):
        name = draw.choice(indices)
        calendar = TARGET if name == EURIBOR else OVERNIGHT[name][1]
        start = calendar.adjust(day(today + timedelta(days=draw.randint(-1500, 200))))
        end = start + ql.Period(draw.randint(5, 30), ql.Years) + (draw.random() < 1 / 3) * draw.randint(10, 80)
        row = {"product": "OIS", "currency": name[:3], "index": name, "effective_date": start.to_date()}
        row |= {"maturity_date": end.to_date().replace(day=min(end.dayOfMonth(), 27))}
        row |= {"spread_bp": Decimal(draw.choice((0, 0, 25))), "rate": Decimal(draw.randint(100, 500)) / 100}
        row |= {"position": draw.choice((1, -1)) * draw.randint(1, 100) * 10**6}
        if name == EURIBOR:
            yield row | {"product": "IRS", "index_tenor": draw.choice(("3M", "6M"))}
        else:
            frequency = draw.choice(("1Y", "1Y", "6M"))
            yield row | {
                "fixed_frequency": frequency,
                "floating_frequency": frequency,
                "fixing_lag": str(draw.choice(lookbacks)),
            }


def holding(row):
    return Holding.from_economics(
        building.terms_from(row), Decimal(row["position"]), Decimal(row["rate"]), date.min, Decimal(0), None
    )


def level(last, tenors, values, count=300):
    """A series that has stood at these values on every day to `last`."""
    days = np.arange(last.toordinal() - count + 1, last.toordinal() + 1)
    return History(days, tuple(tenors), np.tile(np.array(values, dtype=float), (count, 1)), np.zeros(count, bool))
