"""Standing settlement details. Cash goes nowhere else."""

from contextlib import suppress

from django.db.models import Exists, OuterRef, Q, QuerySet

from collateral.models import Details, Instruction, Payment
from portal.errors import Conflict, Refused
from portal.models import Account


def with_standing() -> QuerySet[Details]:
    """Return all settlement details, each with `is_in_force`: whether it is the last approved of its kind."""
    same = {name: OuterRef(name) for name in ("member", "side", "asset")}
    later = Q(closed_at__gt=OuterRef("closed_at")) | Q(closed_at=OuterRef("closed_at"), pk__gt=OuterRef("pk"))
    superseded = Exists(Details.objects.filter(later, status=Details.Status.SETTLED, **same))
    rows = Details.objects.select_related("member", "entered_by", "authorised_by")
    return rows.annotate(is_in_force=Q(~superseded, status=Details.Status.SETTLED))


def for_payment(account: Account, currency: str) -> Details:
    """Return the details that this account's cash is paid to, or refuse if it has none.

    A buffer holds the member's own money, so it uses the house side's.
    """
    side = Details.Side.HOUSE if account.is_members_own else Details.Side.CLIENT
    approved = Details.objects.filter(
        status=Details.Status.SETTLED, member=account.member_id, side=side, asset=currency
    )
    found = approved.order_by("closed_at", "pk").last()
    if found is None:
        message = (
            f"Cash goes out only to standing settlement details, and {account.member} has none for its {side} "
            f"{currency}. Enter them under Settlement details, and have them authorised and approved."
        )
        raise Conflict("no_settlement_details", message, field="asset")
    return found


def in_force_beside(details: Details) -> Details | None:
    """Return the details that are in force for the same member, side and currency as these."""
    return (
        with_standing()
        .filter(Q(is_in_force=True), member=details.member_id, side=details.side, asset=details.asset_id)
        .first()
    )


def for_instruction(instruction: Instruction) -> Details | None:
    """Return the details that an instruction's cash went to, or would go to now, if it pays any out."""
    if instruction.is_open:
        if instruction.takes_out and instruction.asset.is_cash and not instruction.to_account:
            with suppress(Refused):
                return for_payment(instruction.account, instruction.asset_id)
        return None
    payment = Payment.objects.filter(line__entry=instruction.entry_id).first() if instruction.entry_id else None
    return payment.details if payment else None
