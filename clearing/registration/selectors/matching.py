"""Whether a submission is the same trade as one that waits for affirmation."""

from collections.abc import Iterable, Iterator

from clearing.trades.models import Trade
from portal.models import Account


def differences(waiting: Trade, offered: Trade, *, member_id: int | None, states_trade_date: bool) -> Iterator[str]:
    """Yield the columns in which two trades differ, whichever side each is stated from."""
    ours = (waiting.account, waiting.counterparty_account)
    theirs = (offered.account, offered.counterparty_account)
    sign = 1
    if _member_ids(ours) != _member_ids(theirs):
        theirs = theirs[::-1]
        sign = -1
    if not all(_is_match(first, second, member_id) for first, second in zip(ours, theirs, strict=True)):
        yield "account"
    agrees = {
        "direction": (waiting.position > 0) == (sign * offered.position > 0),
        "notional": abs(waiting.position) == abs(offered.position),
        "rate": waiting.rate == offered.rate,
        "terms": waiting.terms_id == offered.terms_id,
        "upfront": (waiting.upfront, waiting.upfront_date) == (sign * offered.upfront, offered.upfront_date),
        "trade_date": waiting.trade_date == offered.trade_date or not states_trade_date,
    }
    yield from (column for column, is_same in agrees.items() if not is_same)


def _member_ids(accounts: Iterable[Account | None]) -> list[int | None]:
    return [each.member_id if each else None for each in accounts]


def _is_match(waiting: Account | None, offered: Account | None, member_id: int | None) -> bool:
    # A member is never shown the other's account, so any account of that member will do.
    if waiting and offered and member_id not in (None, waiting.member_id):
        return waiting.member_id == offered.member_id
    return waiting == offered
