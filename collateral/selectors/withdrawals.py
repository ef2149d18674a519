"""A withdrawal's cover check, which a transfer and a substitution take too.

`check_cover_left` is the cover check itself. `check_may_leave` comes before it, in `services/instructions.py`.
"""

from collateral.models import Balance, Instruction
from collateral.rules.funds import ZERO, Funds
from collateral.selectors import coverage, failures, settlement_details
from portal import money, words
from portal.errors import Conflict
from portal.models import Account


def check_may_leave(instruction: Instruction) -> None:
    """Refuse an instruction if its member is blocked, its balance is too small, or its cash has nowhere to go.

    It is checked under the account's cover lock, when the instruction is entered and again when it is approved.
    """
    account = instruction.account
    asset = instruction.asset
    failures.check_not_blocked(account.member)
    check_balance(instruction)
    if asset.is_cash and not instruction.to_account:
        settlement_details.for_payment(account, asset.code)


def check_balance(instruction: Instruction) -> None:
    """Refuse an instruction unless its amount is there by its value date, and is not promised elsewhere."""
    account = instruction.account
    asset = instruction.asset_id
    amount = instruction.amount
    value_date = instruction.value_date
    balance = Balance.objects.filter(account=account, asset=asset).first() or Balance(amount=ZERO, reserved=ZERO)
    later = coverage.valued_later([account.pk], value_date, instruction).get((account.pk, asset), ZERO)
    free = balance.available - later
    if amount <= free:
        return
    message = (
        f"{account} has {money.show(max(free, ZERO), asset)} available for value {words.day(value_date)}, "
        f"which is less than {money.show(amount, asset)}."
    )
    held_back = []
    remedies = ["Lower the amount"]
    if balance.reserved:
        held_back.append(f"{money.show(balance.reserved, asset)} is reserved for other withdrawals")
        remedies.append("cancel another withdrawal")
    if later:
        held_back.append(f"{money.show(later, asset)} takes value later")
        remedies.append("choose a later date")
    if held_back:
        message += f" It holds {money.show(balance.amount, asset)}, of which {words.listed(held_back, 'and')}."
    raise Conflict("insufficient_balance", f"{message} {words.listed(remedies)}.", field="amount")


def check_cover_left(
    account: Account, before: Funds, after: Funds, hint: str = "Lower the amount, or lodge more first."
) -> None:
    """Refuse a movement that leaves the account short of cover, unless it takes nothing that counts.

    `Funds.weakened`, in `rules/funds.py`, works out how far short.
    """
    if after.failure:
        message = f"{account} cannot be margined, so nothing can leave it until it can. {after.failure}"
        raise Conflict("margin_unknown", message, field="amount")
    if short := after.weakened(before):
        currency = account.service.base_currency
        need = _what_it_must_keep(after, currency)
        message = f"The collateral of {account} would be {money.show(short, currency)} short of {need}. {hint}"
        raise Conflict("insufficient_cover", message, field="amount")


def _what_it_must_keep(funds: Funds, currency: str) -> str:
    """Name the figure that a withdrawal's shortfall is measured from, and its parts."""
    total = money.show(funds.must_keep, currency)
    if funds.segregated > funds.requirement + funds.unpaid:
        return f"its legally segregated value of {total}"
    requirement = f"its margin requirement of {money.show(funds.requirement, currency)}"
    if not funds.unpaid:
        return requirement
    return f"the {total} that it must keep: {requirement}, and {money.show(funds.unpaid, currency)} of unpaid cash"
