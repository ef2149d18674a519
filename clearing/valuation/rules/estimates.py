"""Which figures that are not yet published a value or a payment rests on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from clearing.market.rules import market_data, publication
from clearing.products.rules import indices
from clearing.products.rules.indices import Index
from clearing.products.rules.schedules import Period
from clearing.products.rules.terms import NdfTerms, ProductTerms, SwapTerms
from clearing.valuation.rules import forwards, swaps
from clearing.valuation.rules.holdings import Holding
from clearing.valuation.rules.market import Market, overnight_fixing_days, overnight_index
from portal import calendars

_LONGEST_CLOSURE_DAYS = 30


@dataclass(frozen=True, order=True)
class Estimate:
    """A fixing that is not in yet, for which something else stands."""

    kind: str
    name: str
    day: date
    tenor: str = market_data.SPOT

    def __str__(self) -> str:
        series = f"{self.name} {self.tenor}".strip()
        return f"The {series} fixing for {self.day} is estimated."

    def has_arrived(self, market: Market) -> bool:
        """Return whether this market has the published figure."""
        return market.published(self.kind, self.name, self.day, self.tenor) is not None


def in_values(holdings: Sequence[Holding], market: Market) -> set[Estimate]:
    """Return the estimates that go into today's value of these holdings."""
    return _in_payments((each.terms for each in holdings), market, lambda day: day > market.today)


def in_coupons(holdings: Sequence[Holding], market: Market, paid_to: date) -> set[Estimate]:
    """Return the estimates that go into what these holdings pay after `paid_to` and by today."""
    return _in_payments((each.terms for each in holdings), market, lambda day: paid_to < day <= market.today)


def in_payment(terms: ProductTerms, market: Market, payment_date: date) -> set[Estimate]:
    """Return the estimates that go into what a contract on these terms pays on one day."""
    return _in_payments([terms], market, lambda day: day == payment_date)


def in_price_alignment(currency: str, market: Market, paid_to: date) -> set[Estimate]:
    """Return the overnight fixings that interest from `paid_to` until today needs, and that are not in yet."""
    index = overnight_index(currency)
    wanted = {
        Estimate(market_data.FIXING, index.name, day) for day in overnight_fixing_days(index, paid_to, market.today)
    }
    return {each for each in wanted if not each.has_arrived(market)}


def notes(holdings: Sequence[Holding], market: Market, into: str = "") -> set[str]:
    """Say what the value of these holdings rests on, a sentence for each estimate and each carried close.

    With `into`, the value is converted to that currency, so the exchange rates count too.
    """
    products = {(each.terms.product, each.terms.underlying, each.terms.currency) for each in holdings}
    series = {need for product in products for need in market_data.needs(*product)}
    if into:
        series |= {rate for product in products for rate in market_data.conversions(*product, into=into)}
    return {str(each) for each in in_values(holdings, market)} | _carried(series, market)


class NotesByTerms:
    """Says what `notes` would of one set of terms at a time. What many share is looked up once."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._lacking = cache(lambda index: set(_lacking(index, market)))
        self._carried = cache(lambda *product: _carried(market_data.needs(*product), market))

    def of(self, terms: ProductTerms) -> set[str]:
        """Return a sentence for each estimate and each carried close that the value of these terms rests on."""
        if isinstance(terms, SwapTerms):
            index = indices.named(terms.index, terms.currency)
            found = _in_swaps([terms], index, self._lacking(index), self._is_unpaid)
        else:
            found = _in_payments([terms], self.market, self._is_unpaid)
        return {str(each) for each in found} | self._carried(terms.product, terms.underlying, terms.currency)

    def _is_unpaid(self, day: date) -> bool:
        return day > self.market.today


def _carried(series: Iterable[market_data.Name], market: Market) -> set[str]:
    """Return a sentence for each of these series whose last close was carried forward."""
    found = set()
    for kind, name in series:
        if kind == market_data.FIXING:
            continue
        history = market.history(kind, name)
        if history and history.is_carried(history.latest):
            found.add(f"The {name} {kind} for {history.latest} is the close before it, carried forward.")
    return found


def _in_payments(
    all_terms: Iterable[ProductTerms], market: Market, is_counted: Callable[[date], bool]
) -> set[Estimate]:
    """Return the estimates that go into those payments on these terms whose day `is_counted`."""
    found = set()
    swaps_by_index = defaultdict(list)
    for terms in all_terms:
        if isinstance(terms, SwapTerms):
            swaps_by_index[terms.index].append(terms)
        elif isinstance(terms, NdfTerms):
            has_fixed = forwards.has_fixed(terms, market.today)
            if has_fixed and is_counted(forwards.payment_date(terms)):
                found.add(Estimate(market_data.FX, terms.pair, forwards.observed_on(terms)))
    for name, own in swaps_by_index.items():
        index = indices.named(name, own[0].currency)
        found |= _in_swaps(own, index, set(_lacking(index, market)), is_counted)
    return {each for each in found if not each.has_arrived(market)}


def _in_swaps(
    all_terms: Iterable[SwapTerms], index: Index, lacking: set[Estimate], is_counted: Callable[[date], bool]
) -> set[Estimate]:
    """Return those of the index's missing fixings that any counted period of these swaps takes."""
    found: set[Estimate] = set()
    for terms in all_terms:
        if found == lacking:
            break
        # No period that starts later can look back so far, whatever the holidays.
        horizon = max(each.day for each in lacking) + timedelta(days=2 * terms.fixing_lag + _LONGEST_CLOSURE_DAYS)
        for period, tenors in swaps.periods_with_tenors(terms):
            if period.start > horizon:
                break
            if is_counted(period.payment_date):
                found |= {
                    each for each in lacking if each.tenor in tenors and _observes(terms, period, index, each.day)
                }
    return found


def _lacking(index: Index, market: Market) -> Iterator[Estimate]:
    """Yield the index's recent fixings that are not in. An older one is overdue, and nothing is valued without it."""
    centres = publication.fixing_centres(index)
    day = calendars.add_business_days(market.today, -1, centres)
    while not market.is_overdue(publication.published_on(index, day)):
        for tenor in index.published or (market_data.SPOT,):
            estimate = Estimate(market_data.FIXING, index.name, day, tenor)
            if not estimate.has_arrived(market):
                yield estimate
        day = calendars.add_business_days(day, -1, centres)


def _observes(terms: SwapTerms, period: Period, index: Index, day: date) -> bool:
    """Return whether the period's rate takes the fixing of this day."""
    centres = publication.fixing_centres(index)
    if period.fixing_date:
        return calendars.adjust(period.fixing_date, "PRECEDING", centres) == day
    accrues_from = calendars.add_business_days(day, terms.fixing_lag, centres)
    accrues_to = calendars.add_business_days(accrues_from, 1, centres)
    return accrues_from < period.end and accrues_to > period.start
