"""A member's inventory and funding costs, and the cheapest way to meet its own accounts' needs from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from collateral import cover, drafting, optimiser, rules, services
from collateral.funds import ZERO
from collateral.models import Instruction, Stock
from collateral.optimiser import Need, Offer
from collateral.pricing import Prices
from portal import access, audit, calendars, money, solving, words
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.roles import INSTRUCTORS, MEMBERS

REFERENCE = "Cheapest to deliver"
CUSHION_PCT = Decimal(10)
MOST_ASSETS = 200


@dataclass(frozen=True)
class Plan:
    instructions: list[dict[str, Any]]  # Each in the columns of a collateral file.
    cost_before: Decimal  # A year, in euros, of the assets that the inventory lists.
    cost_after: Decimal
    notes: list[str]

    @property
    def saving(self) -> Decimal:
        return self.cost_before - self.cost_after


@transaction.atomic
def replace(rows: Sequence[Mapping[str, Any]], *, actor: User, now: datetime) -> list[Stock]:
    """Each row has an asset, an amount and a cost_bp."""
    access.require(actor, INSTRUCTORS, "change the inventory")
    if len(rows) > MOST_ASSETS:
        raise Refused("too_many_assets", f"An inventory lists at most {MOST_ASSETS} assets.")
    stocks: dict[str, Stock] = {}
    for row in rows:
        asset = drafting.known_asset(row["asset"])
        if asset.code in stocks:
            raise Refused("listed_twice", f"{asset} is listed twice.")
        if not (0 <= row["amount"] < money.LARGEST and 0 <= row["cost_bp"] <= 10_000):
            raise Refused(
                "invalid_amount", f"For {asset}, the amount is zero or more, and the cost from 0 to 10,000 bp."
            )
        amount = money.rounded(row["amount"], asset.code)
        cost = round(row["cost_bp"], 2)
        stocks[asset.code] = Stock(member=actor.member, asset=asset, amount=amount, cost_bp=cost)
    cover.lock(_own_accounts(actor).values_list("pk", flat=True))
    access.visible(Stock.objects.all(), actor).delete()
    summary = f"Listed {words.count(len(stocks), 'asset')} in the inventory"
    audit.record("inventory.changed", actor, summary, actor=actor, members=[actor.member_id], at=now)
    return Stock.objects.bulk_create(stocks.values())


def _own_accounts(actor: User) -> Any:
    own = Account.objects.filter(kind__in=[Account.Kind.HOUSE, Account.Kind.BUFFER], is_open=True)
    return access.visible(own.select_related("service"), actor)


def plan(*, cushion_pct: Decimal = CUSHION_PCT, actor: User, today: date) -> Plan:
    """Each house account and buffer ends with its threshold to spare, or this share of its margin if more."""
    access.require(actor, MEMBERS, "plan collateral")
    if not 0 <= cushion_pct <= 1000:
        raise Refused("invalid_cushion", "The cushion is from 0 to 1,000 percent.", field="cushion_pct")
    stocks = list(access.visible(Stock.objects.all(), actor))
    accounts = list(_own_accounts(actor))
    notes = []
    prices = Prices((each.asset_id for each in stocks), today)
    funds = cover.funds(accounts, today)
    horizon = calendars.add_business_days(today, rules.NOTICE_DAYS, (calendars.TARGET,))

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
        free = {lot.asset: lot.quantity for lot in cover.free_lots(account, today)}
        lots = {code: prices.lot(code, free.get(code, ZERO), currency) for code in offers}
        needs[account] = Need(own, max(own.threshold, own.requirement * cushion_pct / 100), lots)
    try:
        changes = optimiser.solve(list(needs.values()), offers)
    except optimiser.Infeasible:
        message = (
            "The inventory cannot meet every requirement within the limits. List more, cash above all, "
            "or lower the cushion."
        )
        raise Conflict("infeasible", message) from None
    except solving.Unsolved as failure:
        message = f"{failure.message} There may still be a cheaper plan. Try again, or list fewer assets."
        raise Conflict(failure.cause.value, message) from failure
    rows = [
        _row(account, move)
        for (account, need), own in zip(needs.items(), changes, strict=True)
        for move in optimiser.moves(need, own)
    ]

    def cost(amounts: list[tuple[str, Decimal]]) -> Decimal:
        return sum((amount * offers[code].euro_price * offers[code].cost_bp / 10_000 for code, amount in amounts), ZERO)

    before = cost([(code, lot.quantity) for need in needs.values() for code, lot in need.lots.items()])
    after = before + cost([pair for own in changes for pair in own.items()])
    return Plan(rows, money.rounded(before, "EUR"), money.rounded(after, "EUR"), notes)


def _row(account: Account, move: optimiser.Move) -> dict[str, Any]:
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


@transaction.atomic
def draft(*, cushion_pct: Decimal = CUSHION_PCT, actor: User, now: datetime) -> list[Instruction]:
    """Enter the whole plan as it is now, for an authoriser to read. All of it, or none."""
    access.require(actor, INSTRUCTORS, "enter an instruction")
    cover.lock(_own_accounts(actor).values_list("pk", flat=True))
    rows = plan(cushion_pct=cushion_pct, actor=actor, today=calendars.local_date(now)).instructions
    return [services.enter(**row, reference=REFERENCE, actor=actor, now=now) for row in rows]
