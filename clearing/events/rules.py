"""The arithmetic of credit events. A position is positive when protection is bought, and cash when it is received."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearing.products.rules import schedules
from clearing.products.rules.terms import CdsTerms
from portal import calendars, money, words
from portal.errors import Refused


def cash_amount(position: Decimal, final_price_pct: Decimal) -> Decimal:
    """Return what protection pays: the position times par less the final price, and nothing above par."""
    return position * max(100 - final_price_pct, Decimal(0)) / 100


def unpaid_from(terms: CdsTerms, traded: date, paid_to: date) -> date:
    """Return the first day of accrual that no coupon has paid for."""
    later = (each.start for each in schedules.cds_periods(terms, traded) if each.payment_date > paid_to)
    return next(later, terms.maturity_date + calendars.ONE_DAY)


def rebate(position: Decimal, coupon_pct: Decimal, paid_until: date, owed_until: date) -> Decimal:
    """Return the coupon that was paid beyond the days owed. It is negative when the buyer still owes accrual.

    Each date is the first day that is left out.
    """
    return position * coupon_pct / 100 * (paid_until - owed_until).days / 360


def match_buyers_to_sellers(bought: Sequence[Decimal], sold: Sequence[Decimal]) -> Iterator[tuple[int, int, Decimal]]:
    """Yield each pair as a buyer's index, a seller's index and their amount.

    Equal sizes meet first, and then the largest, so that there are few pairs.
    """
    buyers = dict(enumerate(bought))
    sellers = dict(enumerate(sold))
    while buyers and sellers:
        seller_by_size = {size: seller for seller, size in sellers.items()}
        buyer = next((each for each, size in buyers.items() if size in seller_by_size), None)
        if buyer is None:
            buyer = max(buyers, key=buyers.__getitem__)
            seller = seller_by_size[max(seller_by_size)]
        else:
            seller = seller_by_size[buyers[buyer]]
        amount = min(buyers[buyer], sellers[seller])
        yield buyer, seller, amount
        for unmatched, index in ((buyers, buyer), (sellers, seller)):
            unmatched[index] -= amount
            if not unmatched[index]:
                del unmatched[index]


def recoupon(rate_bp: Decimal, eligible_bp: Collection[Decimal]) -> tuple[Decimal, Decimal, Fraction]:
    """Return the eligible rates on either side of this one, and the share of the notional that takes the lower."""
    if rate_bp in eligible_bp:
        raise Refused("eligible_already", f"{money.plain(rate_bp)} bp is an eligible rate already.")
    below = [each for each in eligible_bp if each < rate_bp]
    above = [each for each in eligible_bp if each > rate_bp]
    if not (below and above):
        rates = words.listed(map(money.plain, sorted(eligible_bp)), "and")
        raise Refused(
            "outside_the_range", f"{money.plain(rate_bp)} bp is outside the range of the eligible rates, {rates}."
        )
    low = max(below)
    high = min(above)
    return low, high, Fraction(high - rate_bp) / Fraction(high - low)
