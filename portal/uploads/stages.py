"""An upload as a guided path."""

from dataclasses import replace

from portal import timeline
from portal.models import Upload, User
from portal.timeline import Stage

TITLES = ("Choose a file", "Check the preview", "Confirm", "Done")


def before_sending() -> list[Stage]:
    """Return the path of a file that has yet to be chosen."""
    return timeline.path(TITLES, 0)


def of(upload: Upload, reader: User) -> list[Stage]:
    """Return the upload's path. A rejected one ends at the stage that failed."""
    sender = "you" if upload.user == reader else upload.user.username
    if upload.status == Upload.Status.DONE:
        return timeline.path(TITLES, 2, who=sender) if upload.dry_run else timeline.path(TITLES, len(TITLES))
    reached = 1 if upload.dry_run else 3
    if upload.dry_run and upload.questions:
        return timeline.path(TITLES, reached, who=sender)
    stages = timeline.path(TITLES, reached)
    if upload.status == Upload.Status.REJECTED:
        title = stages[reached].title if upload.dry_run else "Rejected"
        stages[reached] = replace(stages[reached], title=title, state="failed")
    return stages
