"""Contracts and trades as rows of a trades file, for exports, reports and the API."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from clearing.products.terms import ProductTerms
from clearing.trades.columns import LAYOUT, OF_CONTRACTS, OF_TRADES, TRADING_CODES
from clearing.trades.models import Contract, Trade
from portal import money
from portal.models import Account, User

HOUSE = "HOUSE"  # Every contract's counterparty.
# `stub` only helps to state terms; once stated, they have exact dates.
_STATED = [name for name in LAYOUT.names if name not in ("stub", "counterparty_desk", *TRADING_CODES)]
CONTRACT_COLUMNS = [*OF_CONTRACTS[:2], *_STATED, *OF_CONTRACTS[2:]]
TRADE_COLUMNS = [_STATED[0], "status", *OF_TRADES, *_STATED[1:], "compression_id"]


def economics(
    terms: ProductTerms, position: Decimal, rate: Decimal, upfront: Decimal, upfront_date: date | None
) -> dict[str, Any]:
    return terms.columns | {
        "direction": terms.direction(position),
        "notional": money.rounded(abs(position), terms.currency),
        terms.rate_column: Decimal(money.plain(rate)),
        "upfront": money.rounded(upfront, terms.currency) if upfront else None,
        "upfront_date": upfront_date if upfront else None,
        "compression_id": terms.compression_id,
    }


def contract_row(contract: Contract) -> dict[str, Any]:
    return economics(
        contract.terms.value, contract.position, contract.rate, contract.upfront, contract.upfront_date
    ) | {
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


@dataclass(frozen=True)
class Side:
    """A trade as one reader may see it."""

    trade: Trade
    account: Account | None
    counterparty: str
    desk: str
    sign: int
    shortages: str

    @classmethod
    def seen_by(cls, trade: Trade, reader: User) -> "Side":
        return cls.of(trade, reader.member_id, is_staff=reader.is_house_staff)

    @classmethod
    def of(cls, trade: Trade, member_id: int | None, *, is_staff: bool = False) -> "Side":
        """A member gets its own side, and the other member's code in the place of that member's account."""
        own = trade.account
        other = trade.counterparty_account
        desk = trade.desk
        sign = 1
        if member_id and not (own and own.member_id == member_id):
            own, other, desk, sign = other, own, trade.counterparty_desk, -1
        is_private = other and member_id not in (None, other.member_id)
        counterparty = other.member.code if other and is_private else other.code if other else "UNKNOWN"
        return cls(trade, own, counterparty, desk, sign, trade.shortages(member_id, is_staff=is_staff))

    @property
    def direction(self) -> str:
        return self.trade.terms.value.direction(self.sign * self.trade.position)

    @property
    def upfront(self) -> Decimal:
        return self.sign * self.trade.upfront

    def masked(self, text: str) -> str:
        """With the other side named as the reader may know it."""
        other = self.trade.counterparty_account if self.sign > 0 else self.trade.account
        if other and other.code != self.counterparty:
            return text.replace(other.code, f"{self.counterparty}'s account")
        return text

    @property
    def reason(self) -> str:
        return f"{self.masked(self.trade.reason)} {self.shortages}".strip()

    def row(self) -> dict[str, Any]:
        trade = self.trade
        row = economics(trade.terms.value, self.sign * trade.position, trade.rate, self.upfront, trade.upfront_date)
        row |= {name: getattr(trade, name) for name in ("status", "trade_date", *OF_TRADES)}
        account = self.account.code if self.account else "UNKNOWN"
        return row | {
            "trade_id": trade.reference,
            "account": account,
            "counterparty_account": self.counterparty,
            "desk": self.desk,
            "reason": self.reason,
        }
