"""Whether a submission is the same trade as one that waits for affirmation."""

from collections.abc import Iterator

from clearing.trades.models import Trade


def differences(waiting: Trade, offered: Trade, *, member_id: int | None, states_trade_date: bool) -> Iterator[str]:
    """The columns in which they differ, whichever side each is stated from."""
    ours = (waiting.account, waiting.counterparty_account)
    theirs = (offered.account, offered.counterparty_account)
    sign = 1
    if [each and each.member_id for each in ours] != [each and each.member_id for each in theirs]:
        theirs = theirs[::-1]
        sign = -1
    for first, second in zip(ours, theirs, strict=True):
        # A member is never shown the other's account, so any account of that member will do.
        is_hidden = first and member_id not in (None, first.member_id)
        if first != second and not (is_hidden and first and second and first.member_id == second.member_id):
            yield "account"
            break
    agrees = {
        "direction": (waiting.position > 0) == (sign * offered.position > 0),
        "notional": abs(waiting.position) == abs(offered.position),
        "rate": waiting.rate == offered.rate,
        "terms": waiting.terms_id == offered.terms_id,
        "upfront": (waiting.upfront, waiting.upfront_date) == (sign * offered.upfront, offered.upfront_date),
        "trade_date": waiting.trade_date == offered.trade_date or not states_trade_date,
    }
    yield from (column for column, is_same in agrees.items() if not is_same)
