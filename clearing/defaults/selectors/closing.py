"""Whether a close-out's waterfall can be booked yet."""

from datetime import date

from clearing.defaults.models import CloseOut
from clearing.defaults.selectors import close_outs as close_out_selectors
from clearing.defaults.selectors import waterfalls as waterfall_selectors
from collateral.selectors import calls
from portal import timeline


def why_not_ready(close_out: CloseOut, today: date) -> str:
    """Return what a close-out waits for before its waterfall can be booked, or an empty string if it is ready."""
    if earlier := CloseOut.objects.open().filter(service=close_out.service_id, pk__lt=close_out.pk).first():
        return f"An earlier default draws on the fund first, and must close first: {earlier}."
    period = close_out.period
    together = period.close_outs.open() if period and not period.ended_on else [close_out]
    for each in together:
        if reason := close_out_selectors.why_unfinished(each):
            return reason
    return _why_out_of_turn(close_out, today)


def _why_out_of_turn(close_out: CloseOut, today: date) -> str:
    """Return why closing now would book a layer while one above it has more to come, or an empty string."""
    waterfall = waterfall_selectors.for_close_out(close_out, today)
    if waterfall.surplus < 0:
        for other in close_out.default.close_outs.open().exclude(pk=close_out.pk):
            if close_out_selectors.why_unfinished(other) or waterfall_selectors.for_close_out(other, today).surplus > 0:
                return (
                    f"What {close_out.member} has left in {other.service_id} pays before others do. Close that first."
                )
    unpaid = calls.due().filter(levies__close_out__in=close_out_selectors.overlapping(close_out.service_id))
    if (waterfall.uncovered or waterfall.layer("haircuts").used) and unpaid.exists():
        return "It needs a further call that is not yet paid."
    return ""


def stages(
    close_out: CloseOut, *, defaulter_has_contracts: bool, house_has_contracts: bool, is_ready: bool
) -> list[timeline.Stage]:
    """Return a close-out's guided path."""
    titles = ("Declared", "Port or take over", "Hedge and auction", "Settle the last cash", "Book the waterfall")
    if close_out.closed_at:
        return timeline.path(titles, len(titles))
    if defaulter_has_contracts:
        return timeline.path(titles, 1, who="risk or operations")
    if house_has_contracts:
        return timeline.path(titles, 2, who="risk or operations")
    if not is_ready:
        return timeline.path(titles, 3)
    return timeline.path(titles, 4, who="risk or operations")
