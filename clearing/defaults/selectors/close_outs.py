"""Which close-outs are open, which share their resources, and what each has still to do."""

from django.db.models import Exists, OuterRef

from clearing.defaults.models import CloseOut, Cost, Portfolio
from clearing.defaults.selectors.steps import CLOSE_OUT_STEPS
from clearing.margin.models import Position
from clearing.trades.models import Contract
from collateral.models import Call
from collateral.selectors import calls
from portal import access, words
from portal.errors import Conflict
from portal.models import Account, User


def why_unfinished(close_out: CloseOut) -> str:
    """Return what must happen before a close-out's contracts are all gone and paid for, or an empty string."""
    accounts = [*close_out.stakes.values_list("account", flat=True), *close_out.books.values_list("account", flat=True)]
    holders = Account.objects.filter(Exists(Contract.objects.live().filter(account=OuterRef("pk"))), pk__in=accounts)
    if codes := sorted(holders.values_list("code", flat=True)):
        is_taken_over = not holders.filter(member=close_out.member).exists()
        remedy = "be sold at auction" if is_taken_over else "port, or be taken over and sold"
        return f"Contracts remain in {words.listed(codes, 'and')}. They must {remedy}."
    sold = Portfolio.objects.filter(book__close_out=close_out, status=Portfolio.Status.SOLD)
    if (
        sold.filter(result=None).exists()
        or Cost.objects.filter(book__close_out=close_out, result=None).exists()
        or Position.objects.filter(account__in=accounts).exclude(settled={}).exists()
    ):
        return "The next morning's margin run has yet to settle its last cash."
    for each in sold.filter(winner__member__in_default=False).select_related("winner", "result"):
        if each.result and calls.due().filter(purpose=Call.Purpose.CASH, account=each.winner, day=each.result.day):
            return f"The Morning Call that has the price of {str(each).lower()} is not yet paid."
    return ""


def find_open(close_out_id: int, actor: User, verb: str = "close") -> CloseOut:
    """Return a close-out that the actor can see. Refuse one that has closed, and so is past the step `verb`."""
    close_out = access.find(CloseOut.objects.whole(), actor, pk=close_out_id)
    if close_out.status not in CLOSE_OUT_STEPS[verb].statuses:
        raise Conflict("wrong_status", f"{close_out} is closed.")
    return close_out


def overlapping(service: str) -> list[CloseOut]:
    """Return a service's open close-outs in order, after any that have closed but shared resources with them."""
    under_way = list(CloseOut.objects.open().filter(service=service))
    closed = CloseOut.objects.whole().filter(service=service).exclude(closed_at=None).order_by("pk")
    last = closed.last()
    overlapping_ids = (last.inputs or {}).get("overlapping", []) if last else []
    if under_way and under_way[0].pk in overlapping_ids:
        return [*closed.filter(pk__in=overlapping_ids), *under_way]
    return under_way
