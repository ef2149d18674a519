"""An upload as a guided path."""

from dataclasses import replace

from portal import timeline
from portal.models import Upload, User
from portal.timeline import Stage

TITLES = ("Choose a file", "Check the preview", "Confirm", "Done")
TYPED_TITLES = ("Fill in the form", *TITLES[1:])


def before_sending(*, is_typed: bool = False) -> list[Stage]:
    """Return the path of a file that has yet to be chosen, or typed."""
    return timeline.path(TYPED_TITLES if is_typed else TITLES, 0)


def of(upload: Upload, reader: User) -> list[Stage]:
    """Return the upload's path. A rejected one ends at the stage that failed."""
    titles = TYPED_TITLES if upload.options.get("typed") else TITLES
    sender = "you" if upload.user == reader else upload.user.username
    if upload.status == Upload.Status.DONE:
        return timeline.path(titles, 2, who=sender) if upload.dry_run else timeline.path(titles, len(titles))
    reached = 1 if upload.dry_run else 3
    if upload.dry_run and upload.questions:
        return timeline.path(titles, reached, who=sender)
    stages = timeline.path(titles, reached)
    if upload.status == Upload.Status.REJECTED:
        title = stages[reached].title if upload.dry_run else "Rejected"
        stages[reached] = replace(stages[reached], title=title, state="failed")
    return stages
