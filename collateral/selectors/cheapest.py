"""The optimiser: the cheapest way to meet a member's own accounts' needs from its inventory."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from collateral.models import Instruction, Stock
from collateral.rules import deadlines, optimiser
from collateral.rules.funds import ZERO
from collateral.rules.optimiser import Move, Need, Offer
from collateral.selectors import coverage
from collateral.selectors.prices import Prices
from portal import access, calendars, money, solving
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.roles import MEMBERS

CUSHION_PCT = Decimal(10)


@dataclass(frozen=True)
class Plan:
    """The instructions that would lower a member's funding cost, and that cost before and after them."""

    instructions: list[dict[str, Any]]  # Each in the columns of a collateral file.
    cost_before: Decimal  # A year, in euros, of the assets that the inventory lists.
    cost_after: Decimal
    notes: list[str]

    @property
    def saving(self) -> Decimal:
        return self.cost_before - self.cost_after


def own_accounts(actor: User) -> QuerySet[Account]:
    """Return the open house accounts and buffers of the actor's member."""
    own = Account.objects.filter(kind__in=[Account.Kind.HOUSE, Account.Kind.BUFFER], is_open=True)
    return access.visible(own.select_related("service"), actor)


def plan(*, cushion_pct: Decimal = CUSHION_PCT, actor: User, today: date) -> Plan:
    """Return the cheapest plan that the actor's inventory allows. It enters nothing.

    Each house account and buffer ends with its threshold to spare, or the cushion's share of its margin if more.
    """
    access.require(actor, MEMBERS, "plan collateral")
    if not 0 <= cushion_pct <= 1000:
        raise Refused("invalid_cushion", "The cushion is from 0 to 1,000 percent.", field="cushion_pct")
    stocks = list(access.visible(Stock.objects.all(), actor))
    accounts = list(own_accounts(actor))
    notes = []
    prices = Prices((each.asset_id for each in stocks), today)
    funds = coverage.funds(accounts, today)
    horizon = calendars.add_business_days(today, deadlines.NOTICE_DAYS, (calendars.TARGET,))

    def is_worth_lodging(code: str) -> bool:
        return prices.status(code) != "ineligible" and (prices.assets[code].counts_until or date.max) > horizon

    offers = {
        each.asset_id: Offer(
            each.amount if is_worth_lodging(each.asset_id) else ZERO,
            each.cost_bp,
            prices.worth(each.asset_id, "EUR"),
        )
        for each in stocks
    }
    busy = {leg.account for each in access.visible(Instruction.objects.open().whole(), actor) for leg in each.legs}
    needs = {}
    for account in accounts:
        own = funds[account.pk]
        currency = account.service.base_currency
        if account in busy or own.failure:
            notes.append(
                f"{account} is left out, as it {'cannot be margined' if own.failure else 'has an open instruction'}."
            )
            continue
        free = {lot.asset: lot.quantity for lot in coverage.free_lots(account, today)}
        lots = {code: prices.lot(code, free.get(code, ZERO), currency) for code in offers}
        needs[account] = Need(own, max(own.threshold, own.requirement * cushion_pct / 100), lots)
    try:
        changes = optimiser.solve(list(needs.values()), offers)
    except solving.Infeasible:
        message = (
            "The inventory cannot meet every requirement within the limits. List more, cash above all, "
            "or lower the cushion."
        )
        raise Conflict("infeasible", message) from None
    except solving.Unsolved as failure:
        message = f"{failure.message} There may still be a cheaper plan. Try again, or list fewer assets."
        raise Conflict(failure.cause.value, message) from failure
    rows = [
        _instruction_fields(account, move)
        for (account, need), own in zip(needs.items(), changes, strict=True)
        for move in optimiser.moves(need, own)
    ]

    def cost(amounts: list[tuple[str, Decimal]]) -> Decimal:
        return sum((amount * offers[code].euro_price * offers[code].cost_bp / 10_000 for code, amount in amounts), ZERO)

    before = cost([(code, lot.quantity) for need in needs.values() for code, lot in need.lots.items()])
    after = before + cost([pair for own in changes for pair in own.items()])
    return Plan(rows, money.rounded(before, "EUR"), money.rounded(after, "EUR"), notes)


def _instruction_fields(account: Account, move: Move) -> dict[str, Any]:
    first = move.out or move.into
    assert first is not None
    row = {"account": account.code, "asset": first.asset, "amount": money.rounded(first.quantity, first.asset)}
    if move.out and move.into:
        return row | {
            "type": "substitution",
            "new_asset": move.into.asset,
            "new_amount": money.rounded(move.into.quantity, move.into.asset),
        }
    return row | {"type": "withdrawal" if move.out else "deposit"}
