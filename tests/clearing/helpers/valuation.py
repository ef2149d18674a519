"""A made-up market and holdings to value in it, with no database."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from clearing.demo.rules import synthetic
from clearing.margin.rules.measures import Holder
from clearing.margin.rules.parameters import Parameters
from tests import oracle

TODAY = date(2026, 12, 21)
PARAMETERS = Parameters()
HOUSE = Holder("ALP", is_client=False)
SOURCE = partial(synthetic.stand_in, first=date(2015, 1, 1), last=date(2028, 1, 1))
CDS = {"product": "CDS", "currency": "EUR", "reference": "Korvath Stahl AG", "rate_pct": Decimal(5), "rate": 5}
NDF = {"product": "NDF", "currency": "USD", "pair": "USD/INR", "position": 10**6, "rate": 80}
NDF |= {"fixing_date": date(2027, 12, 21), "maturity_date": date(2027, 12, 21) + timedelta(days=2)}


def protection(maturity, position=1, traded=date(2026, 1, 5), **changes):
    held = oracle.holding(CDS | {"maturity_date": maturity, "position": position} | changes)
    return replace(held, traded=traded)
