"""Contracts and trades as rows of a trades file, for exports, reports and the API."""

from datetime import date
from decimal import Decimal
from typing import Any

from clearing.products.rules.terms import ProductTerms
from clearing.trades.files.columns import CONTRACT_EXTRAS, LAYOUT, NPV_EXTRAS, TRADE_EXTRAS, TRADING_CODES
from clearing.trades.models import Contract
from portal import money

HOUSE = "HOUSE"  # Every contract's counterparty.
NOT_YET_VALUED = "It has not been valued yet. The next margin run will value it."
# `stub` only helps to state terms; once stated, they have exact dates.
_STATED = [name for name in LAYOUT.names if name not in ("stub", "counterparty_desk", *TRADING_CODES)]
CONTRACT_COLUMNS = [*CONTRACT_EXTRAS[:2], *_STATED, *CONTRACT_EXTRAS[2:]]
TRADE_COLUMNS = [_STATED[0], "status", *TRADE_EXTRAS, *_STATED[1:], "compression_id"]
VALUED_CONTRACT_COLUMNS = [*CONTRACT_COLUMNS, *NPV_EXTRAS]
POSITION_COLUMNS = [
    *("account", "compression_id", "product", "underlying", "index_tenor", "effective_date", "maturity_date"),
    *("contracts", "direction", "net_notional", "gross_notional", "currency"),
    *("npv", "dv01", "cs01", "npv_currency", "valued_on", "failure"),
]


def economics(
    terms: ProductTerms, position: Decimal, rate: Decimal, upfront: Decimal, upfront_date: date | None
) -> dict[str, Any]:
    """Return the columns that a trade and a contract both have."""
    return terms.columns | {
        "direction": terms.direction(position),
        "notional": money.rounded(abs(position), terms.currency),
        terms.rate_column: Decimal(money.plain(rate)),
        "upfront": money.rounded(upfront, terms.currency) if upfront else None,
        "upfront_date": upfront_date if upfront else None,
        "compression_id": terms.compression_id,
    }


def contract_row(contract: Contract) -> dict[str, Any]:
    """Return a contract as a row of a trades file."""
    row = economics(contract.terms.value, contract.position, contract.rate, contract.upfront, contract.upfront_date)
    return row | {
        "contract_id": contract.contract_id,
        "status": contract.status,
        "trade_id": contract.reference,
        "account": contract.account.code,
        "counterparty_account": HOUSE,
        "trade_date": contract.trade_date,
        "desk": contract.desk,
        "uti": contract.uti,
        "cleared_at": contract.created_at,
    }


def valued_contract_row(contract: Contract) -> dict[str, Any]:
    """Return the row of a contract that comes from `values.with_npv`."""
    return contract_row(contract) | {name: getattr(contract, name) for name in NPV_EXTRAS}


def position_row(position: Any) -> dict[str, Any]:
    """Return a position that comes from `positions.valued`, as a row."""
    terms = position.terms
    of_terms = ("compression_id", "product", "underlying", "effective_date", "maturity_date", "currency")
    own = ("contracts", "direction", "net_notional", "gross_notional", "dv01", "cs01", "valued_on", *NPV_EXTRAS)
    row = {name: getattr(terms, name) for name in of_terms} | {name: getattr(position, name) for name in own}
    return row | {
        "account": position.account.code,
        "index_tenor": terms.columns.get("index_tenor"),
        "failure": NOT_YET_VALUED if position.valued_on is None else position.failure,
        "estimates": position.estimates or [],
    }
