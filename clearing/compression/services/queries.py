"""A member's flag on a result that does not reconcile, and operations' answer."""

from datetime import datetime

from django.db import transaction

from clearing.compression.models import Query, Run
from clearing.compression.selectors.steps import STEPS, has_open_query
from portal import access, audit, notices
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import Role

LONGEST = 2000


def _checked_text(text: str, what: str) -> str:
    if not 0 < len(text.strip()) <= LONGEST:
        raise Refused("text_needed", f"Say {what}, in at most {LONGEST:,} characters.", field="text")
    return text.strip()


@transaction.atomic
def flag(*, run_id: int, text: str, actor: User, now: datetime) -> Query:
    """Open a query on a run whose result does not reconcile, and tell operations."""
    step = STEPS["query"]
    run = access.lock(Run.objects.all(), actor, pk=run_id)
    access.require(actor, step.roles, "query a compression run")
    if run.status not in step.statuses:
        raise Conflict("wrong_status", f"{run} is {run.status}, and has no result to query.")
    if has_open_query(run.queries.all()):
        raise Conflict("already_queried", f"{run} has an open query already.")
    text = _checked_text(text, "what does not reconcile")
    query = Query.objects.create(run=run, text=text, raised_by=actor, raised_at=now)
    summary = f"{run.member} says that {str(run).lower()} does not reconcile: {query.text}"
    audit.record("compression.queried", run, summary, actor=actor, members=[run.member_id], at=now)
    notices.tell_staff(Role.OPERATIONS, summary, link=run.get_absolute_url(), at=now, severity=notices.Severity.ACTION)
    return query


@transaction.atomic
def answer(*, query_id: int, text: str, actor: User, now: datetime) -> Query:
    """Record operations' answer to a query, which closes it, and tell the member."""
    query = access.lock(Query.objects.select_related("run"), actor, pk=query_id)
    access.require(actor, STEPS["answer"].roles, "answer a query")
    if query.answered_at:
        raise Conflict("wrong_status", "This query has been answered already.")
    query.answer = _checked_text(text, "what you found")
    query.answered_at = now
    query.save()
    run = query.run
    summary = f"Operations answered the query on {str(run).lower()}: {query.answer}"
    audit.record("compression.answered", run, summary, actor=actor, members=[run.member_id], at=now)
    notices.tell_member(run.member_id, summary, link=run.get_absolute_url(), at=now)
    return query
