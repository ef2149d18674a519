import zipfile
import zlib
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser, call_command

from portal.errors import Refused
from portal.launch import folders
from portal.management.base import needs_migrating
from portal.operating import backups


class Command(BaseCommand):
    help = "Restore a backup, of this version or an earlier one, into an empty database."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--overwrite", action="store_true", help="Replace the house that is there.")

    def handle(self, *args: Any, **options: Any) -> str:
        path = options["file"]
        try:
            key = backups.restore(path, overwrite=options["overwrite"])
        except Refused as refusal:
            raise CommandError(refusal.message) from refusal
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
            raise CommandError(f"{path} is no backup of Novate's, or it is damaged. Nothing was changed.") from error
        except OSError as error:
            raise CommandError(f"Cannot read {path}: {error.strerror}.") from error
        if not settings.KEY_IS_GIVEN:
            folders.replace_secret_key(settings.DATA_FOLDER, key)
        elif key != settings.SECRET_KEY:
            self.stderr.write(
                f"Second factors need NOVATE_SECRET_KEY to be the key in the backup's {backups.MANIFEST}."
            )
        if needs_migrating():
            call_command("migrate", verbosity=0, interactive=False)
        return f"Restored {path}."
