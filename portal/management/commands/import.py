from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, CommandParser

from portal import words
from portal.errors import Refused
from portal.management.base import FileCommand, HouseCommand, user_named
from portal.reading.options import CHOICES
from portal.reading.results import Problem
from portal.uploads import scheduled
from portal.uploads.scheduled import Imported

OPTIONS = (*CHOICES, "account", "counterparty_account")
MOST_SHOWN = 50


class Command(HouseCommand, FileCommand):
    help = "Upload files as a user, in order, and wait for the outcome. Exit 1 if any has errors. Needs no workers."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=list(settings.UPLOAD_KINDS))
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument("--user", required=True, help="The user who sends them, whose role must allow it.")
        parser.add_argument("--dry-run", action="store_true", help="Say what would happen, and change nothing.")
        parser.add_argument("--again", action="store_true", help="Send a file that this user has sent before.")
        parser.add_argument("--account", default="", help="FpML: the account that pays fixed or buys.")
        parser.add_argument("--counterparty-account", default="", help="FpML: the other account.")
        super().add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        actor = user_named(options["user"])
        if not actor.is_active:
            raise CommandError(f"The user {actor} has been removed.")
        failed = []
        for path in map(Path, options["files"]):
            # One publisher's missing or faulty file must not keep the others out.
            try:
                imported = scheduled.send(
                    kind=options["kind"],
                    filename=path.name,
                    content=self.content(path),
                    options={name: options[name] for name in OPTIONS if options[name]},
                    dry_run=options["dry_run"],
                    again=options["again"],
                    actor=actor,
                )
            except PermissionDenied as refusal:
                raise CommandError(str(refusal)) from refusal
            except (CommandError, Refused) as refusal:
                self.stderr.write(f"{path}: {refusal}")
                failed.append(str(path))
                continue
            self.report(path, imported)
            if imported.upload.problems:
                failed.append(str(path))
        scheduled.finish_consequences()
        if failed:
            raise CommandError(f"There were errors in {words.listed(failed, 'and')}.")

    def report(self, path: Path, imported: Imported) -> None:
        """Print the outcome and the warnings, and the errors on the error stream, which a scheduler mails."""
        upload = imported.upload
        if imported.is_repeat:
            self.stdout.write(
                f"{path}: unchanged since upload {upload.pk} of {words.moment(upload.received_at)}, "
                "so it was not sent again. --again sends it."
            )
        else:
            self.stdout.write(f"{path}: {'preview' if upload.dry_run else 'upload'} {upload.pk}. {upload.summary}")
            for line in _lines(upload.warnings, "warning"):
                self.stdout.write(f"{path}: {line}")
        for line in _lines(upload.problems, "error"):
            self.stderr.write(f"{path}: {line}")


def _lines(problems: list[dict[str, Any]], severity: str) -> list[str]:
    lines = []
    for problem in problems[:MOST_SHOWN]:
        place = f" in row {problem['row']}" if problem["row"] else ""
        lines.append(f"{severity}{place}: {Problem(**problem).for_programs()['message']}")
    if len(problems) > MOST_SHOWN:
        lines.append(f"the upload's page lists {words.count(len(problems) - MOST_SHOWN, f'more {severity}')}.")
    return lines
