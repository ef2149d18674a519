"""Making an unsaved instruction from what a user gives, or saying what is wrong with it."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db.models import Q

from collateral.models import Asset, Instruction
from collateral.rules import deadlines, transfers
from collateral.rules.transfers import TransferEnd
from collateral.selectors.prices import Prices
from portal import access, calendars, money, words
from portal.errors import Refused
from portal.models import Account, Extension, User

Type = Instruction.Type
FURTHEST_VALUE_DATE = timedelta(days=366)


def build_instruction(
    *,
    type: str,
    account: str,
    asset: str,
    amount: Decimal,
    to_account: str | None = "",
    new_asset: str | None = "",
    new_amount: Decimal | None = None,
    value_date: date | None = None,
    reference: str | None = "",
    actor: User,
    now: datetime,
) -> Instruction:
    """Return an unsaved instruction with these fields, or refuse the first that is wrong."""
    if type not in Type.values:
        raise Refused("unsupported_type", f"An instruction is a {words.listed(Type.values)}.", field="type")
    extras = (
        (Type.TRANSFER, "to_account", to_account, "an account to transfer to"),
        (Type.SUBSTITUTION, "new_asset", new_asset, "an asset to lodge instead"),
        (Type.SUBSTITUTION, "new_amount", new_amount, "an amount to lodge instead"),
    )
    for needed_by, name, given, what in extras:
        is_given = given not in (None, "")
        if type == needed_by and not is_given:
            raise Refused("invalid_instruction", f"A {type} needs {what}.", field=name)
        if type != needed_by and is_given:
            raise Refused("invalid_instruction", f"Only a {needed_by} has {what}.", field=name)
    instruction = Instruction(type=type, reference=reference or "", entered_by=actor, entered_at=now)
    instruction.account = own_account(account, actor, "account")
    instruction.asset = known_asset(asset, "asset")
    instruction.amount = _checked_amount(amount, instruction.asset, "amount")
    if to_account:
        taker = own_account(to_account, actor, "to_account")
        instruction.to_account = taker
        ends = (
            TransferEnd(each.pk, each.kind, each.client_id, each.parent_id) for each in (instruction.account, taker)
        )
        if objection := transfers.transfer_objection(*ends):
            raise Refused(
                "transfer_not_allowed", f"{instruction.account} cannot give to {taker}. {objection}", field="to_account"
            )
    if new_asset and new_amount is not None:
        instruction.new_asset = known_asset(new_asset, "new_asset")
        instruction.new_amount = _checked_amount(new_amount, instruction.new_asset, "new_amount")
        if instruction.new_asset == instruction.asset:
            raise Refused("invalid_instruction", "A substitution needs two different assets.", field="new_asset")
    instruction.value_date = _value_date(value_date, instruction, now)
    check_incoming(instruction)
    instruction.duplicate_of = _duplicate(instruction)
    return instruction


def own_account(code: str, actor: User, field: str = "account") -> Account:
    """Return the actor's account with this code, or refuse if there is none or it can hold no collateral."""
    account = (
        access.visible(Account.objects.select_related("member", "service"), actor).filter(code=code.upper()).first()
    )
    if account is None:
        raise Refused(
            "unknown_account", f"{actor.member or 'The house'} has no account {words.quoted(code)}.", field=field
        )
    if account.kind == Account.Kind.SUSPENSION:
        message = f"{account} is a suspension account, which only the FCM's buffer covers. Use the buffer account."
        raise Refused("holds_no_collateral", message, field=field)
    return account


def known_asset(code: str, field: str = "asset") -> Asset:
    """Return the asset with this currency code or ISIN, or refuse if the house does not list it."""
    asset = Asset.objects.filter(code=code.strip().upper()).first()
    if asset is None:
        cash = words.listed((each.code for each in Asset.objects.filter(is_eligible=True, issuer=None)), "and")
        message = (
            f"{words.quoted(code)} is not eligible collateral. The house takes {cash}, "
            "and the securities under Eligible assets."
        )
        raise Refused("ineligible_asset", message, field=field)
    return asset


def check_incoming(instruction: Instruction) -> None:
    """Refuse an instruction unless what comes in is eligible on its value date, and its account is open."""
    account, asset, amount = instruction.legs[-1]
    if amount < 0:
        return
    if not account.is_open:
        field = "to_account" if instruction.to_account else "account"
        raise Refused("account_closed", f"{account} is closed, and takes no deposits.", field=field)
    objection = Prices([asset.code], instruction.value_date).objection(asset.code)
    if objection or not asset.is_eligible:
        field = "new_asset" if instruction.new_asset else "asset"
        raise Refused("ineligible_asset", f"{asset} is not eligible collateral. {objection}".strip(), field=field)


def _checked_amount(amount: Decimal, asset: Asset, field: str) -> Decimal:
    if not 0 < amount < money.LARGEST or amount != money.rounded(amount, asset.code):
        message = f"The amount must be above zero, and a whole number of {money.minor_unit(asset.code)} {asset}."
        raise Refused("invalid_amount", message, field=field)
    return money.rounded(amount, asset.code)


def _value_date(asked: date | None, instruction: Instruction, now: datetime) -> date:
    earliest = deadlines.earliest_value_date(
        now, Extension.cut_off("collateral", instruction.cut_off, now), *instruction.centres
    )
    today = calendars.local_date(now)
    if asked is None or asked == today:
        return earliest
    if not today < asked <= today + FURTHEST_VALUE_DATE:
        message = f"The value date {asked} is past, or more than a year ahead. The earliest is {earliest}."
        raise Refused("invalid_value_date", message, field="value_date")
    for _, asset, _ in instruction.legs:
        if not deadlines.settles_on(asked, asset.centre):
            message = f"{asset} does not settle on {words.day(asked)}. Choose a day when it does, such as {earliest}."
            raise Refused("invalid_value_date", message, field="value_date")
    return asked


def _duplicate(instruction: Instruction) -> Instruction | None:
    """Return the latest instruction for the same movement that is open, or has settled for the same day."""
    same = {
        name: getattr(instruction, name) for name in ("type", "account", "asset", "amount", "to_account", "new_asset")
    }
    is_alike = Q(status__in=Instruction.OPEN) | Q(status=Instruction.Status.SETTLED, value_date=instruction.value_date)
    return Instruction.objects.filter(is_alike, **same).order_by("pk").last()
