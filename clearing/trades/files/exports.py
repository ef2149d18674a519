"""Contracts and trades as rows of a trades file, for exports, reports and the API."""

from datetime import date
from decimal import Decimal
from typing import Any

from clearing.products.rules.terms import ProductTerms
from clearing.trades.files.columns import CONTRACT_EXTRAS, LAYOUT, TRADE_EXTRAS, TRADING_CODES
from clearing.trades.models import Contract
from portal import money

HOUSE = "HOUSE"  # Every contract's counterparty.
# `stub` only helps to state terms; once stated, they have exact dates.
_STATED = [name for name in LAYOUT.names if name not in ("stub", "counterparty_desk", *TRADING_CODES)]
CONTRACT_COLUMNS = [*CONTRACT_EXTRAS[:2], *_STATED, *CONTRACT_EXTRAS[2:]]
TRADE_COLUMNS = [_STATED[0], "status", *TRADE_EXTRAS, *_STATED[1:], "compression_id"]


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
