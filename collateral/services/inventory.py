"""A member's own inventory and funding costs, and entering the cheapest plan that they allow."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from collateral.models import Instruction, Stock
from collateral.selectors import cheapest, steps, validation
from collateral.services import cover, instructions
from portal import access, audit, calendars, money, words
from portal.errors import Refused
from portal.models import User

REFERENCE = "Optimiser"
MOST_ASSETS = 200


@transaction.atomic
def replace_all(rows: Sequence[Mapping[str, Any]], *, actor: User, now: datetime) -> list[Stock]:
    """Replace the member's whole inventory. Each row has an `asset`, an `amount` and a `cost_bp`."""
    access.require(actor, steps.ENTERING_ROLES, "change the inventory")
    if len(rows) > MOST_ASSETS:
        raise Refused("too_many_assets", f"An inventory lists at most {MOST_ASSETS} assets.")
    stocks: dict[str, Stock] = {}
    for row in rows:
        asset = validation.known_asset(row["asset"])
        if asset.code in stocks:
            raise Refused("listed_twice", f"{asset} is listed twice.")
        if not (0 <= row["amount"] < money.LARGEST and 0 <= row["cost_bp"] <= 10_000):
            raise Refused(
                "invalid_amount", f"For {asset}, the amount is zero or more, and the cost from 0 to 10,000 bp."
            )
        amount = money.rounded(row["amount"], asset.code)
        cost = round(row["cost_bp"], 2)
        stocks[asset.code] = Stock(member=actor.member, asset=asset, amount=amount, cost_bp=cost)
    cover.lock(cheapest.own_accounts(actor).values_list("pk", flat=True))
    access.visible(Stock.objects.all(), actor).delete()
    summary = f"Listed {words.count(len(stocks), 'asset')} in the inventory of {actor.member}"
    audit.record("inventory.changed", actor, summary, actor=actor, members=[actor.member_id], at=now)
    return Stock.objects.bulk_create(stocks.values())


@transaction.atomic
def enter_plan(*, cushion_pct: Decimal = cheapest.CUSHION_PCT, actor: User, now: datetime) -> list[Instruction]:
    """Enter all of the cheapest plan as it is now, or none of it, for an authoriser to read."""
    access.require(actor, steps.ENTERING_ROLES, "enter an instruction")
    cover.lock(cheapest.own_accounts(actor).values_list("pk", flat=True))
    rows = cheapest.plan(cushion_pct=cushion_pct, actor=actor, today=calendars.local_date(now)).instructions
    return [instructions.enter(**row, reference=REFERENCE, actor=actor, now=now) for row in rows]
