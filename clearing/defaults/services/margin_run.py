"""What each margin run does for defaults."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Sum

from clearing.defaults.models import Attribution, Book, CloseOut, Cost, Portfolio, Result
from clearing.defaults.rules.attribution import Tree
from clearing.defaults.selectors import books as book_selectors
from clearing.defaults.services import distribution, fund
from clearing.margin.models import Position, Run, Settlement
from clearing.margin.rules.measures import Holder, Load, Margin
from clearing.margin.selectors.context import Context
from clearing.margin.services import settlement
from collateral.models import Entry, Line
from collateral.selectors.prices import Prices
from collateral.services import cash_assets, cover, ledger
from portal import money
from portal.models import Account


def after_margining(
    *, context: Context, positions: Sequence[Position], margins: Mapping[Account, Margin], now: datetime
) -> None:
    """Test the default fund, and attribute the day's cash of each default that is being closed out."""
    cover.assert_locked(each.account_id for each in positions)
    day = context.run.day
    fund.record_stress_tests(margins, [each.name for each in context.parameters.stresses], day, now)
    under_way = list(CloseOut.objects.open())
    if not under_way:
        return
    is_first_run_of_day = not Run.objects.filter(day=day, pk__lt=context.run.pk).exists()
    if is_first_run_of_day:
        distribution.end_if_sold(day, now)
    prices = Prices([], day)
    margined = {each.pk: each for each in positions if each.account in margins}
    for close_out in under_way:
        tree = book_selectors.attribution_tree(close_out)
        for book in close_out.books.filter(merged_into=None).select_related("account").order_by("pk"):
            if is_first_run_of_day:
                _settle_auctions(book, tree, day, now)
            _settle_day(book, tree, prices, day, now, pays_costs=is_first_run_of_day)
            if book.tmr_day != day and book.account_id in margined:
                book.tmr = _tmr(margined[book.account_id], context)
                book.tmr_day = day
            book.save()
    if is_first_run_of_day:
        distribution.distribute(day, prices, now)


def _tmr(position: Position, context: Context) -> Decimal:
    """Return a book's total margin requirement. The house calls itself for nothing, so it is a client's figure."""
    engine = context.engine(position.account.service_id)
    return engine.margin(position.exposure, Holder(position.account.member.code, is_client=True), 0, Load()).for_risk


def _settle_auctions(book: Book, tree: Tree, day: date, now: datetime) -> None:
    """Settle the price of each of a book's auctions that is sold and not yet paid for, and attribute it."""
    for sold in book.portfolios.filter(status=Portfolio.Status.SOLD, result=None).order_by("pk"):
        assert sold.winner
        sold.result = Result.objects.create(
            book=book,
            kind=Result.Kind.AUCTION,
            day=day,
            npv_change=sold.npv_change,
            sale_result=sold.price - sold.npv_change,
        )
        sold.save()
        _pay(sold.result, {sold.winner: -sold.price}, f"Price of {str(sold).lower()}", now)
        _attribute(sold.result, tree.auction(str(book), sold.price), now)


def _settle_day(book: Book, tree: Tree, prices: Prices, day: date, now: datetime, *, pays_costs: bool) -> None:
    """Turn a book's cash in every currency into one daily amount in the service's currency, and attribute it."""
    last = Settlement.objects.filter(account=book.account, pk__gt=book.settlement_mark).order_by("pk").last()
    # The ledger has what events paid too, and no settlement does.
    due = Line.objects.filter(book=Line.Book.CASH_DUE, account=book.account).values_list("asset").order_by("asset")
    cash = {code: amount for code, amount in due.annotate(Sum("amount")) if amount}
    # A DMA that was merged yesterday leaves its costs to the one that it became.
    beneath = {str(book), *(upper for upper, _, _ in tree.flows(str(book)))} if pays_costs else set()
    costs = list(Cost.objects.filter(book__account__code__in=beneath, result=None).select_related("account__member"))
    if not (last or cash or costs):
        return
    currency = book.close_out.currency
    owed = defaultdict[Account, Decimal](Decimal)
    cash_value = sum((amount * prices.worth(code, currency) for code, amount in cash.items()), Decimal(0))
    change = money.rounded(cash_value, currency)
    for each in costs:
        owed[each.account] += each.amount
    result = Result.objects.create(
        book=book, kind=Result.Kind.DAILY, day=day, npv_change=change, hedge_costs=sum(owed.values())
    )
    Cost.objects.filter(pk__in=[each.pk for each in costs]).update(result=result)
    lines = []
    for code, amount in cash.items():
        lines.append(Line(book=Line.Book.CASH_DUE, account=book.account, asset_id=code, amount=-amount))
        lines.append(Line(book=Line.Book.DEFAULT, account=None, asset_id=code, amount=amount))
    if lines:
        ledger.post(
            lines, key=f"{Entry.Kind.DEFAULT}:cash:{result.pk}", narrative=f"{result}, {day}", value_date=day, at=now
        )
    if last:
        book.settlement_mark = last.pk
    _pay(result, owed, "Hedge costs", now)
    _attribute(result, tree.daily(str(book), result.total), now)


def _attribute(result: Result, parts: Mapping[str, Decimal], now: datetime) -> None:
    """Record each account's part of a result. The part is called or withheld until the default closes."""
    accounts = Account.objects.select_related("member").in_bulk(parts, field_name="code")
    Attribution.objects.bulk_create(
        Attribution(result=result, account=accounts[code], amount=amount) for code, amount in parts.items()
    )
    _pay(result, {accounts[code]: amount for code, amount in parts.items()}, str(result), now, key="attribution")


def _pay(result: Result, amounts: Mapping[Account, Decimal], title: str, now: datetime, key: str = "payment") -> None:
    asset = cash_assets.get_or_add(result.book.close_out.currency)
    settlement.pay(amounts, asset, f"{Entry.Kind.DEFAULT}:{key}:{result.pk}", title, result.day, now)
