"""The demo's collateral: opening balances that are sized on the margin, and instructions that keep them so."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from clearing.demo.rules import books
from clearing.demo.rules.books import MILLION
from clearing.demo.rules.cast import UNFUNDED
from clearing.demo.selectors.users import user, user_of
from collateral.models import Instruction, Line
from collateral.selectors import coverage
from collateral.selectors.prices import Prices
from collateral.services import cover, instructions, ledger
from portal import calendars, clock
from portal.models import Account

Kind = Account.Kind
ENTERED = 1
AUTHORISED = 2
SETTLED = 3


def instruct(
    kind: str, account: str, asset: str, millions: int, reference: str, *, until: int = SETTLED, **further: Any
) -> Instruction:
    """Enter a collateral instruction, and take it as far as `until`."""
    now = clock.now()
    instruction = instructions.enter(
        type=kind,
        account=account,
        asset=asset,
        amount=Decimal(millions * MILLION),
        reference=reference,
        **further,
        actor=user_of(account, "input"),
        now=now,
    )
    if until >= AUTHORISED:
        instructions.step("authorise", instruction_id=instruction.pk, actor=user_of(account, "auth"), now=now)
    if until >= SETTLED:
        instructions.step("approve", instruction_id=instruction.pk, actor=user("treasury"), now=now)
    return instruction


def open_balances(requirements: Mapping[str, Decimal]) -> None:
    """Post the cash that gives each account the cover that it wants for these requirements, which are by code."""
    now = clock.now()
    today = calendars.local_date(now)
    funded = Account.objects.exclude(kind=Kind.SUSPENSION).exclude(code=UNFUNDED)
    accounts = list(funded.select_related("member", "service").order_by("pk"))
    cover.lock(each.pk for each in accounts)
    funds = coverage.funds(accounts, today)
    prices = Prices([], today)
    for account, wanted in _opening_cover(accounts, requirements).items():
        # How much of a bond counts depends on the requirement.
        lodged = replace(funds[account.pk], requirement=requirements.get(account.code, Decimal(0))).collateral
        asset = prices.assets[_opening_currency(account)]
        amount = Decimal(_millions_of_cash(wanted - lodged, asset.code, account, prices) * MILLION)
        if amount > 0:
            line = Line(book=Line.Book.COLLATERAL, account=account, asset=asset, amount=amount)
            lines = [line, Line.outside(asset, -amount)]
            ledger.post(lines, key=f"opening:{account.pk}", narrative="Opening balance", value_date=today, at=now)


def _opening_cover(accounts: Sequence[Account], requirements: Mapping[str, Decimal]) -> dict[Account, Decimal]:
    """Return the cover that each account opens with. A buffer's is for what its clients do not lodge."""
    needed = defaultdict(Decimal, {each.pk: requirements.get(each.code, Decimal(0)) for each in accounts})
    buffers = coverage.buffer_by_account(accounts)
    wanted = {}
    for account in accounts:
        if account.kind == Kind.FCM_CLIENT:
            wanted[account] = books.client_lodges(account.code, needed[account.pk])
            needed[buffers[account.pk]] += max(needed[account.pk] - wanted[account], Decimal(0))
    for account in accounts:
        if account not in wanted:
            wanted[account] = books.cover_wanted(account.code, needed[account.pk])
    return wanted


def keep_cover(*, only_out_of_bounds: bool = False) -> None:
    """Top up, or recall the excess of, each account that is out of bounds or has strayed from its aim."""
    today = calendars.local_date(clock.now())
    accounts = list(Account.objects.filter(code__in=books.USE_PCT).select_related("member", "service").order_by("pk"))
    funds = coverage.funds(accounts, today)
    prices = Prices([], today)
    for account in accounts:
        own = funds[account.pk]
        has_strayed = not only_out_of_bounds and books.has_strayed(account.code, own.requirement, own.balance)
        if books.is_in_bounds(account.code, own.requirement, own.balance) and not has_strayed:
            continue
        lacking = books.cover_wanted(account.code, own.requirement) - own.balance
        # Euros settle on every Business Day, so a top-up in them counts at once.
        currency = "EUR" if lacking > 0 else _opening_currency(account)
        millions = _millions_of_cash(lacking, currency, account, prices)
        if millions > 0:
            instruct("deposit", account.code, currency, millions, "Top-up")
        elif millions < 0:
            instruct("withdrawal", account.code, currency, -millions, "Excess recall")


def _opening_currency(account: Account) -> str:
    return "USD" if account.member.is_fcm and account.kind != Kind.HOUSE else "EUR"


def _millions_of_cash(cover_amount: Decimal, currency: str, account: Account, prices: Prices) -> int:
    """Return the whole millions of a currency that give the account at least this cover, after any haircut."""
    lot = prices.lot(currency, Decimal(1), account.service.base_currency)
    return math.ceil(cover_amount / lot.unit / MILLION)
