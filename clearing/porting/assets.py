"""The client's collateral, in a full transfer that takes it along."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from clearing.porting.models import Transfer
from collateral import cover, ledger
from collateral.funds import Funds
from collateral.models import Line
from portal import calendars, money, words
from portal.models import Account


def are_scheduled(transfer: Transfer) -> bool:
    return transfer.with_assets and transfer.source.kind == Account.Kind.FCM_CLIENT


def holders(transfer: Transfer) -> list[Account]:
    """An FCM client's excess is swept each morning, so its FCM may name some of the unallocated excess too."""
    source = transfer.source
    pools = Account.objects.filter(member=source.member_id, service=source.service_id, kind=Account.Kind.UNALLOCATED)
    return [source, *(pools.select_related("member", "service") if are_scheduled(transfer) else ())]


def held(accounts: Sequence[Account], today: date) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for lot in (lot for account in accounts for lot in cover.free_lots(account, today)):
        totals[lot.asset] += lot.quantity
    return dict(totals)


def offered(transfer: Transfer, today: date) -> dict[str, str]:
    """An FCM's signed schedule, or else all that is free in the account."""
    response = transfer.responses.exclude(signed_by=None).order_by("pk").last()
    amounts = response.assets if response else held([transfer.source], today)
    return {code: str(amount) for code, amount in amounts.items() if Decimal(amount)}


def move(transfer: Transfer, now: datetime) -> dict[str, str]:
    """As much as is still free of each that was offered and not declined. The caller holds the cover locks."""
    today = calendars.local_date(now)
    lines = []
    wanted = {code: Decimal(size) for code, size in transfer.assets.items() if code not in transfer.declined_assets}
    moved: dict[str, Decimal] = defaultdict(Decimal)
    is_signed_for = transfer.responses.exclude(signed_by=None).exists()
    for account in holders(transfer) if is_signed_for else [transfer.source]:
        for code, free in _free_to_move(account, today).items():
            if code in wanted and (size := min(free, wanted[code] - moved[code])):
                moved[code] += size
                lines += [
                    Line(book=Line.Book.COLLATERAL, account=holder, asset_id=code, amount=sign * size)
                    for holder, sign in ((account, -1), (transfer.target, 1))
                ]
    if lines:
        ledger.post(
            lines,
            key=f"transfer:{transfer.pk}",
            narrative=f"Client assets, transfer {transfer.pk}",
            value_date=today,
            at=now,
        )
    return {code: str(size) for code, size in moved.items()}


def _free_to_move(account: Account, today: date) -> dict[str, Decimal]:
    """Return what can leave an account. Cover stays behind for any cash that waits for its currency to open."""
    funds = cover.funds([account], today)[account.pk]
    if not funds.deferred:
        return held([account], today)
    owing = Funds(lots=funds.lots, requirement=funds.deferred)
    return {lot.asset: lot.quantity for lot in cover.spare(account, owing, today)}


def listed(amounts: dict[str, str]) -> str:
    return words.listed((money.show(Decimal(size), code) for code, size in amounts.items()), "and") or "none"
