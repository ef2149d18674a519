"""What each member may see of a trade: its own side, and of the other side only whose it is."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from clearing.trades.files import exports
from clearing.trades.files.columns import TRADE_EXTRAS
from clearing.trades.models import Trade
from portal.models import Account, User


@dataclass(frozen=True)
class TradeForReader:
    """A trade as one reader may see it, stated from that reader's side."""

    trade: Trade
    account: Account | None
    counterparty: str
    desk: str
    sign: int  # It is -1 if the reader has the trade's `counterparty_account`.
    shortages: str

    @classmethod
    def seen_by(cls, trade: Trade, reader: User) -> "TradeForReader":
        """Return the trade as this user may see it."""
        return cls.for_member(trade, reader.member_id, is_staff=reader.is_house_staff)

    @classmethod
    def for_member(cls, trade: Trade, member_id: int | None, *, is_staff: bool = False) -> "TradeForReader":
        """Return a member's own side, with the other member's code in the place of that member's account."""
        own = trade.account
        other = trade.counterparty_account
        desk = trade.desk
        sign = 1
        if member_id and not (own and own.member_id == member_id):
            own = trade.counterparty_account
            other = trade.account
            desk = trade.counterparty_desk
            sign = -1
        if other is None:
            counterparty = "UNKNOWN"
        elif member_id in (None, other.member_id):
            counterparty = other.code
        else:
            counterparty = other.member.code
        return cls(trade, own, counterparty, desk, sign, trade.shortages(member_id, is_staff=is_staff))

    @property
    def direction(self) -> str:
        return self.trade.terms.value.direction(self.sign * self.trade.position)

    @property
    def upfront(self) -> Decimal:
        return self.sign * self.trade.upfront

    def masked(self, text: str) -> str:
        """Return the text with the other side named as the reader may know it."""
        other = self.trade.counterparty_account if self.sign > 0 else self.trade.account
        if other and other.code != self.counterparty:
            return text.replace(other.code, f"{self.counterparty}'s account")
        return text

    @property
    def reason(self) -> str:
        """Return why the trade was rejected, as far as the reader may know."""
        return f"{self.masked(self.trade.reason)} {self.shortages}".strip()

    def row(self) -> dict[str, Any]:
        """Return the trade as a row of a trades file."""
        trade = self.trade
        position = self.sign * trade.position
        row = exports.economics(trade.terms.value, position, trade.rate, self.upfront, trade.upfront_date)
        row |= {name: getattr(trade, name) for name in ("status", "trade_date", *TRADE_EXTRAS)}
        return row | {
            "trade_id": trade.reference,
            "account": self.account.code if self.account else "UNKNOWN",
            "counterparty_account": self.counterparty,
            "desk": self.desk,
            "reason": self.reason,
        }
