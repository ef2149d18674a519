"""What compression asks of a user on Today."""

from collections.abc import Iterator
from datetime import datetime
from textwrap import shorten

from clearing.compression.models import Query
from clearing.compression.selectors.steps import STEPS
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield the open queries on compression runs, if the user may answer them."""
    if user.role not in STEPS["answer"].roles:
        return
    unanswered = Query.objects.filter(answered_at=None).select_related("run__member").order_by("pk")
    for query in unanswered[:MOST_OF_A_KIND]:
        run = query.run
        title = f"Answer {run.member}'s query"
        text = f"On {str(run).lower()}: {shorten(query.text, 100, placeholder=' ...')}"
        yield Need("Answer", text, run.get_absolute_url(), title=title)
