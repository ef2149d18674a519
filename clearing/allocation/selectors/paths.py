"""The guided paths of an allocation, of a return, and of a request for a suspension account."""

from datetime import datetime

from clearing.allocation.models import Allocation, Opening
from clearing.allocation.selectors.allocations import AllocationForReader
from portal import timeline, words
from portal.timeline import Stage

STAGES = ("Choose the order", "Split it", "Check the preview", "Acceptance", "Done")
RETURN_STAGES = ("Ask for the return", "Acceptance", "Back in suspension")
CHOOSING, SPLITTING, PREVIEWING = range(3)


def before_sending(reached: int, due_at: datetime, who: str = "you") -> list[Stage]:
    """Return the path of an allocation whose notice has not been sent."""
    return timeline.path(STAGES, reached, who=who, by=due_at)


def of_notice(seen: AllocationForReader) -> list[Stage]:
    """Return the path of a notice or a return that has been sent, naming only the members that the reader knows of."""
    notice = seen.allocation
    titles = RETURN_STAGES if notice.is_return else STAGES
    if not (seen.gives or notice.is_return):
        titles = ("Notice sent", *STAGES[-2:])
    *earlier, sending, acceptance, last = titles
    stages = [Stage(title, "done") for title in earlier]
    stages.append(Stage(sending, "done", at=notice.at))
    if notice.status == Allocation.Status.WAITING:
        who = words.listed(seen.awaiting, "and") or "another member"
        return [*stages, Stage(acceptance, "next", who, notice.due_at), Stage(last, "later")]
    if notice.status == Allocation.Status.REJECTED:
        return [*stages, Stage(acceptance, "failed", "rejected", notice.decided_at), Stage(last, "dropped")]
    accepted_by = words.listed((each.member.code for each in seen.ends), "and")
    return [*stages, Stage(acceptance, "done", accepted_by), Stage(last, "done", at=notice.decided_at)]


def of_opening(opening: Opening) -> list[Stage]:
    """Return the path of a request for a suspension account."""
    asked = Stage("Ask for it", "done", opening.member.code, opening.at)
    answer = "Operations answers"
    ready = "Ready for orders"
    if opening.status == Opening.Status.WAITING:
        return [asked, Stage(answer, "next", "operations", opening.due_at), Stage(ready, "later")]
    if opening.status == Opening.Status.REFUSED:
        return [asked, Stage(answer, "failed", "refused"), Stage(ready, "dropped")]
    return [asked, Stage(answer, "done"), Stage(ready, "done")]
