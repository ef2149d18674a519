"""A member's flag on a result that does not reconcile, and operations' answer."""

from datetime import datetime

from django.db import transaction

from clearing.compression.models import Query, Run
from portal import access, audit, notices
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import INSTRUCTORS, Role

LONGEST = 2000


def _text(text: str, what: str) -> str:
    if not 0 < len(text.strip()) <= LONGEST:
        raise Refused("text_needed", f"Say {what}, in at most {LONGEST:,} characters.", field="text")
    return text.strip()


@transaction.atomic
def flag(*, run_id: int, text: str, actor: User, now: datetime) -> Query:
    run = access.lock(Run.objects.all(), actor, pk=run_id)
    access.require(actor, INSTRUCTORS, "query a compression run")
    if run.status != Run.Status.DONE:
        raise Conflict("wrong_status", f"{run} is {run.status}, and has no result to query.")
    if run.queries.filter(answered_at=None).exists():
        raise Conflict("already_queried", f"{run} has an open query already.")
    query = Query.objects.create(run=run, text=_text(text, "what does not reconcile"), raised_by=actor, raised_at=now)
    summary = f"{run.member} says that {str(run).lower()} does not reconcile: {query.text}"
    audit.record("compression.queried", run, summary, actor=actor, members=[run.member_id], at=now)
    notices.tell_staff(Role.OPERATIONS, summary, link=run.get_absolute_url(), at=now)
    return query


@transaction.atomic
def answer(*, query_id: int, text: str, actor: User, now: datetime) -> Query:
    query = access.lock(Query.objects.select_related("run"), actor, pk=query_id)
    access.require(actor, [Role.OPERATIONS], "answer a query")
    if query.answered_at:
        raise Conflict("wrong_status", "This query has been answered already.")
    query.answer = _text(text, "what you found")
    query.answered_at = now
    query.save()
    run = query.run
    summary = f"Operations answered the query on {str(query.run).lower()}: {query.answer}"
    audit.record("compression.answered", run, summary, actor=actor, members=[run.member_id], at=now)
    notices.tell_member(run.member_id, summary, link=run.get_absolute_url(), at=now)
    return query
