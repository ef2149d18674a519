"""The day's cash calls, collateral and accounting."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.db.models import F, Q, Sum

from clearing.defaults.selectors import fund
from collateral.models import Balance, Call, Correction, Entry, Instruction, Line
from collateral.models.ledger import key_field, posted_for
from collateral.rules.funds import Limit
from collateral.selectors.prices import Prices
from collateral.selectors.verify import reserved_at
from portal import calendars, money
from portal.models import Account
from reports.catalogue import cash, monthly
from reports.catalogue.declarations import Occasion, Report, Row, at

TIMES = at("05:30", "11:10", "15:10")
ON_A_LEVY = "before an additional contribution is due"
ZERO = Decimal("0.00")
# The section of a posting, by the start of its entry's key.
SECTIONS = {Entry.Kind.CREDIT_EVENT: "credit_event", Entry.Kind.CALL: "paid"}
REQUEST_COLUMNS = ("id", "type", "status", "value_date", "reference", "reason")
FURTHER_COLUMNS = ("to_account", "new_asset", "new_amount")
CORRECTION_COLUMNS = ("id", "account", "asset", "amount", "reason", "closed_at")


def cash_call(occasion: Occasion) -> Iterator[Row]:
    """Yield the day's cash call. Its flows, less what has been paid, come to the cash that is due or withheld."""
    yield from _flows(occasion)
    yield from _margin_against_collateral(occasion)
    yield from _default_fund(occasion)
    yield from cash.owed(occasion)


def _flows(occasion: Occasion) -> Iterator[Row]:
    accounts = {each.pk: each for each in occasion.accounts}
    own = Line.objects.filter(book=Line.Book.CASH_DUE, account__in=accounts)
    earlier = own.filter(entry__at__lt=occasion.midnight).values_list("account", "asset").annotate(net=Sum("amount"))
    for pk, asset, amount in earlier.exclude(net=0).order_by("account", "asset"):
        yield cash.row("brought_forward", accounts[pk], "Unpaid, or withheld", asset, amount)
    today = own.filter(entry__at__gte=occasion.midnight).order_by("account", "pk")
    postings = today.values_list("account", key_field(1), "entry__narrative", "asset", "amount")
    for pk, entry_kind, narrative, asset, amount in postings:
        yield cash.row(SECTIONS.get(entry_kind, "clearing"), accounts[pk], narrative, asset, amount)


def _margin_against_collateral(occasion: Occasion) -> Iterator[Row]:
    for line in occasion.account_margins:
        funds = line.funds
        if not (funds.requirement or funds.balance):
            continue
        figures = {name: -amount for name, amount in line.components.items()}
        figures |= {"threshold": -funds.threshold, "collateral": funds.collateral, "buffer": funds.buffer}
        for name, amount in figures.items():
            if amount:
                yield cash.row("margin", line.account, name, line.currency, amount)


def _default_fund(occasion: Occasion) -> Iterator[Row]:
    account_ids = [account.pk for account in occasion.accounts]
    levied = Call.objects.filter(account__in=account_ids, levies__isnull=False).exclude(status=Call.Status.REPLACED)
    further = list(levied.values_list("account", "issued_at", "amount"))
    house_accounts = [account for account in occasion.accounts if account.kind == Account.Kind.HOUSE]
    for each in fund.contributions(house_accounts):
        figures = {}
        if share := each.share:
            since_sized = [size for pk, called, size in further if pk == each.account.pk and called >= share.sizing.at]
            figures["contribution"] = -share.contribution
            figures["additional_contribution"] = -sum(since_sized, ZERO)
        figures["paid"] = each.paid
        for name, amount in figures.items():
            if amount:
                yield cash.row("default_fund", each.account, name, each.account.service.base_currency, amount)


def global_cash_call(occasion: Occasion) -> Iterator[Row]:
    """Yield the cash brought forward, the day's and the month's activity, the invoices, and what is owed."""
    accounts = {each.pk: each for each in occasion.accounts}
    month = calendars.at(occasion.day.replace(day=1), occasion.midnight.time())
    own = Line.objects.filter(account__in=accounts)
    is_cash = Q(book=Line.Book.COLLATERAL, asset=F("asset__currency"))
    today = Q(entry__at__gte=occasion.midnight)
    this_month = Q(entry__at__gte=month)
    items = {
        "cash_brought_forward": ("daily", is_cash & ~today),
        "cash_moved": ("daily", is_cash & today),
        "clearing_flows": ("daily", Q(book=Line.Book.CASH_DUE) & today & ~posted_for(Entry.Kind.CALL)),
        "interest": ("monthly", is_cash & this_month & posted_for(Entry.Kind.INTEREST)),
        "fees_not_paid": ("monthly", Q(book=Line.Book.FEES_DUE)),
    }
    sums: Any = own.values("account", "asset").annotate(
        **{name: Sum("amount", filter=where) for name, (_, where) in items.items()}
    )
    for each in sums.order_by("account", "asset"):
        for name, (section, _) in items.items():
            if each[name]:
                yield cash.row(section, accounts[each["account"]], name, each["asset"], each[name])
    for invoice, _ in monthly.invoices(occasion):
        yield cash.row("invoice", invoice.account, invoice.reference, invoice.currency, -invoice.total)
    yield from cash.owed(occasion)


def net_payments(occasion: Occasion) -> Iterator[Row]:
    """Yield all that is due today, by account and currency."""
    totals = defaultdict[tuple[Any, ...], Decimal](Decimal)
    for each in cash.owed(occasion):
        if each["section"] == "due":
            totals[each["member_id"], each["account"], each["structure"], each["currency"]] += each["amount"]
    names = ("member_id", "account", "structure", "currency", "amount")
    return (dict(zip(names, (*key, amount), strict=True)) for key, amount in sorted(totals.items()))


def _used(occasion: Occasion) -> dict[tuple[str, str], Decimal]:
    """Return how much of each balance meets the requirement, by account and asset. Cash goes first."""
    used = defaultdict[tuple[str, str], Decimal](Decimal)
    for line in occasion.account_margins:
        needed = line.funds.requirement + line.funds.unpaid - line.funds.buffer
        taken = defaultdict[Limit | None, Decimal](Decimal)
        for lot in sorted(line.funds.lots, key=lambda lot: (lot.asset != line.currency, len(lot.asset), lot.asset)):
            if lot.unit and needed > 0 and lot.quantity > 0:
                room = lot.limit.at(line.funds.requirement) - taken[lot.limit] if lot.limit else needed
                worth = max(min(lot.quantity * lot.unit, needed, room), ZERO)
                used[line.account.code, lot.asset] += (worth / lot.unit).quantize(ZERO)
                taken[lot.limit] += worth
                needed -= worth
    return used


def _used_and_not_reserved(occasion: Occasion) -> dict[tuple[str, str], Decimal]:
    """Return what `_used` does, less what waits to be substituted, which is reserved and still counts."""
    used = _used(occasion)
    for line in occasion.account_margins:
        for lot in line.funds.swaps:
            if lot.quantity < 0:
                used[line.account.code, lot.asset] = max(used[line.account.code, lot.asset] + lot.quantity, ZERO)
    return used


def financial(occasion: Occasion) -> Iterator[Row]:
    """Yield each balance with its price, its haircut, its value and the part that is allocated to margin."""
    balances = list(
        Balance.objects.filter(account__in=occasion.accounts).exclude(amount=0).order_by("account", "asset")
    )
    prices = Prices((each.asset_id for each in balances), occasion.day)
    used = _used(occasion)
    accounts = {each.pk: each for each in occasion.accounts}
    tied = _used_and_not_reserved(occasion)
    for each in balances:
        account = accounts[each.account_id]
        code = each.asset_id
        currency = account.service.base_currency
        allocated = used[account.code, code] + ZERO
        in_euros = money.rounded(each.amount * prices.worth(code, "EUR"), "EUR")
        after_haircut = money.rounded(each.amount * prices.lot(code, each.amount, currency).unit, currency)
        yield {
            "member_id": account.member_id,
            "account": account.code,
            "service": account.service_id,
            "asset": code,
            "amount": each.amount,
            "reserved": each.reserved,
            "allocated": allocated,
            "available": each.available - tied[account.code, code],
            "price_pct": prices.assets[code].price_pct,
            "haircut_pct": prices.haircut_pct(code),
            "currency": currency,
            "value_eur": None if prices.why_unvalued(code, "EUR") else in_euros,
            "value_after_haircut": None if prices.why_unvalued(code, currency) else after_haircut,
        }


def accounting_notes(occasion: Occasion) -> Iterator[Row]:
    """Yield the ledger lines from the start of the last Business Day up to midnight."""
    eve = calendars.add_business_days(occasion.day, -1, (calendars.TARGET,))
    return cash.entries(cash.lines(occasion, calendars.at(eve, occasion.midnight.time()), occasion.midnight))


def requests_and_balances(occasion: Occasion) -> Iterator[Row]:
    """Yield the instructions that have closed since the last report, then each balance, then each account's excess."""
    now = occasion.now
    own = {"account__member__in": occasion.members}
    instructions = Instruction.objects.filter(**own).select_related("account", "to_account", "new_asset").order_by("pk")
    closed = instructions.filter(closed_at__gte=occasion.since(TIMES), closed_at__lt=occasion.until)
    for each in closed.filter(status__in=["settled", "rejected"]):
        request = {name: getattr(each, name) for name in ("amount", *REQUEST_COLUMNS, *FURTHER_COLUMNS)}
        yield request | {
            "section": "request",
            "member_id": each.account.member_id,
            "account": each.account.code,
            "asset": each.asset_id,
            "at": each.closed_at,
        }
    reserved = reserved_at(now, **own)
    used = _used(occasion)
    tied = _used_and_not_reserved(occasion)
    lines = Line.objects.filter(book=Line.Book.COLLATERAL, entry__at__lt=now, **own)
    balances = lines.values_list("account__member", "account__code", "asset").annotate(Sum("amount"))
    for member_id, code, asset, amount in balances.order_by("account__code", "asset"):
        held = reserved.get((code, asset), ZERO)
        figures = {
            "amount": amount,
            "reserved": held,
            "available": amount - held,
            "allocated": used[code, asset] + ZERO,
        }
        yield figures | {
            "section": "balance",
            "member_id": member_id,
            "account": code,
            "asset": asset,
            "at": now,
            "excess": amount - held - tied[code, asset],
        }
    for line in occasion.account_margins:
        if line.funds.lots or line.funds.requirement:
            account = {"member_id": line.account.member_id, "account": line.account.code}
            yield account | {"section": "total", "asset": line.currency, "at": now, "excess": line.excess}


def corrections(occasion: Occasion) -> Iterator[Row]:
    """Yield the manual corrections that were posted since the last report."""
    posted = Correction.objects.filter(
        status="posted", closed_at__gte=occasion.since(TIMES), closed_at__lt=occasion.now
    )
    for each in posted.select_related("account").order_by("pk"):
        yield {name: getattr(each, name) for name in CORRECTION_COLUMNS} | {"member_id": each.account.member_id}


def holdings(occasion: Occasion) -> Iterator[Row]:
    """Yield the securities in each account."""
    held = Balance.objects.filter(account__in=occasion.accounts, amount__gt=0).exclude(asset__issuer=None)
    for each in held.select_related("account", "asset").order_by("account__code", "asset"):
        security = {
            "isin": each.asset_id,
            "name": each.asset.name,
            "currency": each.asset.currency,
            "maturity_date": each.asset.maturity_date,
        }
        yield security | {"member_id": each.account.member_id, "account": each.account.code, "principal": each.amount}


REPORTS = (
    Report(
        "ac0102e",
        "AC0102E Report",
        "The Cash Call and Default Fund Cash Call Documents: the day's flows, margin against collateral, "
        "any additional contribution, and what is `due` or `withheld`.",
        cash.COLUMNS,
        cash_call,
        TIMES,
        otherwise=ON_A_LEVY,
        title="Cash call by account",
    ),
    Report(
        "ac0103e",
        "AC0103E Report",
        "The Global Cash Call Document: cash brought forward, the day's and the month's activity, "
        "its invoices, and what is `due` or `withheld`.",
        cash.COLUMNS,
        global_cash_call,
        TIMES,
        otherwise=ON_A_LEVY,
        title="Cash summary for the day and month",
    ),
    Report(
        "ac0104e",
        "AC0104E Report",
        "Advice Accounting Notes: your ledger lines since the last Business Day began, up to midnight.",
        cash.ENTRY_COLUMNS,
        accounting_notes,
        TIMES,
        looks_back=True,
        title="Daily ledger entries",
    ),
    Report(
        "ac0110e",
        "AC0110E Report",
        "The Initial and Global Financial Reports: each balance's price, haircut and value, "
        "and how much is allocated to margin.",
        (
            *("account", "service", "asset", "amount", "reserved", "allocated", "available", "price_pct", "value_eur"),
            *("haircut_pct", "currency", "value_after_haircut"),
        ),
        financial,
        TIMES,
        title="Collateral values and haircuts",
    ),
    Report(
        "ac0111e",
        "AC0111E Report",
        "Requests settled or rejected since the last report (`section` is `request`), then each `balance`, "
        "then each account's `total` excess after haircuts.",
        (
            "section",
            "account",
            "asset",
            "amount",
            "reserved",
            "available",
            *REQUEST_COLUMNS,
            "at",
            *FURTHER_COLUMNS,
            "allocated",
            "excess",
        ),
        requests_and_balances,
        TIMES,
        title="Collateral movements and balances",
    ),
    Report(
        "ac0112e",
        "AC0112E Report",
        "Manual corrections since the last of these times. It is published only if there is one.",
        CORRECTION_COLUMNS,
        corrections,
        TIMES,
        only_with_rows=True,
        looks_back=True,
        title="Manual corrections",
    ),
    Report(
        "ac0113e",
        "AC0113E Report",
        "The Net Payment Position: all that is due, by account and currency, without what the house withholds.",
        ("account", "structure", "currency", "amount"),
        net_payments,
        TIMES,
        otherwise=ON_A_LEVY,
        title="Net payments due",
    ),
    Report(
        "collateral-holding",
        "Collateral Holding Report",
        "The securities in each account.",
        ("account", "isin", "name", "currency", "maturity_date", "principal"),
        holdings,
        otherwise="After each movement of a security",
        title="Securities held",
    ),
)
# The reports that go out again when the default fund is levied.
LEVY_SLUGS = ("ac0102e", "ac0103e", "ac0113e")
