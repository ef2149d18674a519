"""The arithmetic of credit events. A position is positive when protection is bought, and cash when it is received."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearing.products import schedules
from clearing.products.terms import CdsTerms
from portal import calendars, money, words
from portal.errors import Refused


def cash_amount(position: Decimal, final_price_pct: Decimal) -> Decimal:
    return position * max(100 - final_price_pct, Decimal(0)) / 100


def unpaid_from(terms: CdsTerms, traded: date, paid_to: date) -> date:
    """The first day of accrual that no coupon has paid for."""
    later = (each.start for each in schedules.cds_periods(terms, traded) if each.payment_date > paid_to)
    return next(later, terms.maturity_date + calendars.ONE_DAY)


def rebate(position: Decimal, coupon_pct: Decimal, paid_until: date, owed_until: date) -> Decimal:
    """Each date is the first day that is left out. It is negative when the buyer still owes accrual."""
    return position * coupon_pct / 100 * (paid_until - owed_until).days / 360


def matched(bought: Sequence[Decimal], sold: Sequence[Decimal]) -> Iterator[tuple[int, int, Decimal]]:
    """A buyer's index, a seller's, and their amount. Equal sizes meet first, and then the largest, for few pairs."""
    buyers = dict(enumerate(bought))
    sellers = dict(enumerate(sold))
    while buyers and sellers:
        by_size = {size: at for at, size in sellers.items()}
        equal = next(((at, by_size[size]) for at, size in buyers.items() if size in by_size), None)
        buyer, seller = equal or (max(buyers, key=buyers.__getitem__), by_size[max(by_size)])
        amount = min(buyers[buyer], sellers[seller])
        yield buyer, seller, amount
        for side, at in ((buyers, buyer), (sellers, seller)):
            side[at] -= amount
            if not side[at]:
                del side[at]


def recoupon(rate_bp: Decimal, eligible_bp: Collection[Decimal]) -> tuple[Decimal, Decimal, Fraction]:
    """The eligible rates on either side, and the share of the notional that takes the lower."""
    if rate_bp in eligible_bp:
        raise Refused("eligible_already", f"{money.plain(rate_bp)} bp is an eligible rate already.")
    below = [each for each in eligible_bp if each < rate_bp]
    above = [each for each in eligible_bp if each > rate_bp]
    if not (below and above):
        rates = words.listed(map(money.plain, sorted(eligible_bp)), "and")
        raise Refused(
            "outside_the_range", f"{money.plain(rate_bp)} bp is outside the range of the eligible rates, {rates}."
        )
    return max(below), min(above), Fraction(min(above) - rate_bp) / Fraction(min(above) - max(below))
