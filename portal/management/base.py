from pathlib import Path
from typing import Any, TypeVar

from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from portal.errors import Refused
from portal.models import HolidayChange, User
from portal.reading import limits
from portal.reading.options import CHOICES, Options
from portal.reading.results import Reading

T = TypeVar("T")


def needs_migrating() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def user_named(username: str) -> User:
    if found := User.objects.filter(username=username).first():
        return found
    raise CommandError(f"There is no user {username}.")


class HouseCommand(BaseCommand):
    """A command on a house that exists. A refusal ends it with the reason, and exit status 1."""

    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        if needs_migrating():
            raise CommandError(
                "This database holds no house, or one from an earlier version. Start it once with "
                "`novate serve` or `novate demo`, or point NOVATE_DATA or DATABASE_URL at the right one."
            )
        HolidayChange.adopt_latest()
        try:
            return super().execute(*args, **options)
        except Refused as refusal:
            raise CommandError(refusal.message) from refusal


class UserCommand(HouseCommand):
    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("user")

    def user(self, options: dict[str, Any]) -> User:
        return user_named(options["user"])


class FileCommand(BaseCommand):
    """A command on a file, which needs no database. It has a flag for each question that a file can raise."""

    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        for name, choice in CHOICES.items():
            parser.add_argument(f"--{name.replace('_', '-')}", choices=choice.values, default="", help=choice.about)

    def reading_options(self, flags: dict[str, Any]) -> Options:
        return Options(**{name: flags[name] for name in CHOICES})

    def rows_of(self, path: Path, reading: Reading[T]) -> list[T]:
        """Print a reading's errors or its warnings. With errors, stop."""
        for problem in reading.errors or reading.warnings:
            message = problem.for_programs()["message"]
            self.stderr.write(f"{f'Row {problem.row}: ' if problem.row else ''}{message}")
        if reading.errors:
            raise CommandError(f"{path} has errors, so none of it was used.")
        return reading.rows

    def content(self, path: Path) -> bytes:
        try:
            with path.open("rb") as file:
                # One byte past the limit is enough for the reader to refuse it.
                return file.read(limits.FILE_BYTES + 1)
        except OSError as error:
            raise CommandError(f"Cannot read {path}: {error.strerror}.") from error
