"""Where a compression stands on its way from choosing contracts to its result."""

from dataclasses import replace
from datetime import datetime

from clearing.compression.models import Run
from portal import audit, timeline
from portal.models import Upload, User
from portal.timeline import Stage

CHOOSE = "Choose contracts"
CONFIRM = "Review and confirm"
RUN = "Run"
RESULT = "Result"
ORDER = (CHOOSE, CONFIRM, RUN, RESULT)


def for_choosing(by: datetime | None = None) -> list[Stage]:
    """Return the path of an order that the reader has yet to make."""
    return timeline.path(ORDER, 0, who="you", by=by)


def for_upload(upload: Upload | None, reader: User) -> list[Stage]:
    """Return the path of an order's file: yet to be chosen, being previewed, or sent."""
    if upload is None:
        return for_choosing()
    if upload.status == Upload.Status.REJECTED:
        return [Stage(CHOOSE, "done"), Stage(CONFIRM, "failed"), Stage(RUN, "dropped"), Stage(RESULT, "dropped")]
    if upload.dry_run:
        who = "you" if upload.user == reader else audit.actor_name(upload.user, reader)
        return timeline.path(ORDER, 1, who=who)
    runs = list(Run.objects.filter(upload=upload).select_related("upload", "requested_by").order_by("runs_at", "pk"))
    if not runs:
        return timeline.path(ORDER, 2)
    scheduled = [run for run in runs if run.status == Run.Status.SCHEDULED]
    return for_run(scheduled[0] if scheduled else runs[-1], reader)


def for_run(run: Run, reader: User) -> list[Stage]:
    """Return the path of a run: what called for it, when it runs, and whether it has a result."""
    start = _start(run, reader)
    if run.status == Run.Status.SCHEDULED:
        return [*start, Stage(RUN, "next", f"the {run.service_id} cut-off", run.runs_at), Stage(RESULT, "later")]
    if run.status == Run.Status.CANCELLED:
        return [*start, Stage(RUN, "dropped", "Cancelled"), Stage(RESULT, "dropped")]
    ran = Stage(RUN, "done", at=run.runs_at)
    if not run.terminated:
        return [*start, replace(ran, state="failed"), Stage(RESULT, "dropped")]
    return [*start, ran, Stage(RESULT, "done")]


def _start(run: Run, reader: User) -> list[Stage]:
    if run.kind != Run.Kind.AD_HOC:
        return [Stage("Election in force", "done")]
    if run.requested_by is None:
        return [Stage("Trade reversed", "done")]
    who = f"By {audit.actor_name(run.requested_by, reader)}"
    return [Stage(CHOOSE, "done"), Stage(CONFIRM, "done", who, run.upload.received_at if run.upload else None)]
