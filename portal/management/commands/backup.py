from pathlib import Path
from typing import Any

from allauth.mfa.models import Authenticator
from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import connection

from portal import words
from portal.errors import Refused
from portal.operating import backups
from portal.people import factors


class Command(BaseCommand):
    help = "Write the whole installation, with its secret key, to one file. The house may be running."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--overwrite", action="store_true", help="Replace the file, if there is one.")

    def handle(self, *args: Any, **options: Any) -> str:
        path = options["file"]
        # Any version's house will do, since the time to take a backup is before an upgrade.
        if "portal_house" not in connection.introspection.table_names():
            raise CommandError("This database holds no house. Point NOVATE_DATA or DATABASE_URL at the right one.")
        # The backup is renamed into place, which would replace a device or a pipe.
        if path.exists() and not path.is_file():
            raise CommandError(f"{path} is not an ordinary file. Give a file's name, such as house.zip.")
        if path.exists() and path.stat().st_size and not options["overwrite"]:
            raise CommandError(f"{path} exists already. To replace it, give --overwrite.")
        try:
            backups.write(path.resolve())
        except Refused as refusal:
            raise CommandError(refusal.message) from refusal
        except OSError as error:
            raise CommandError(f"Cannot write {path}: {error.strerror}.") from error
        if Authenticator._meta.db_table in connection.introspection.table_names() and (lost := factors.unreadable()):
            self.stderr.write(
                f"The key in this backup does not open {words.count(lost, 'second factor')}. "
                "If the house runs with NOVATE_SECRET_KEY, set that here too and take the backup again."
            )
        return f"Wrote {path}. It holds every member's data and the secret key, so keep it private."
