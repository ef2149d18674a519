import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser

from portal.exports import json_value
from portal.reading import limits
from portal.reading.options import CHOICES, Options
from portal.uploads import kinds


class Command(BaseCommand):
    help = "Print a file as Novate understands it, as JSON. Exit 1 if it has errors. Needs no database."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=list(settings.UPLOAD_KINDS))
        parser.add_argument("file", type=Path)
        for name, choice in CHOICES.items():
            parser.add_argument(f"--{name.replace('_', '-')}", choices=choice.values, default="", help=choice.about)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            with options["file"].open("rb") as file:
                # One byte past the limit is enough for the reader to refuse it.
                data = file.read(limits.FILE_BYTES + 1)
        except OSError as error:
            raise CommandError(f"Cannot read {options['file']}: {error.strerror}.") from error
        kind = kinds.named(options["kind"])
        reading = kind.read(data, Options(**{name: options[name] for name in CHOICES}))
        answer = {
            "rows": [kind.describe(row) for row in reading.rows],
            "errors": [asdict(problem) for problem in reading.errors],
            "warnings": [asdict(problem) for problem in reading.warnings],
        }
        self.stdout.write(json.dumps(answer, default=json_value, indent=1 if len(reading.rows) < 1000 else None))
        if reading.errors:
            sys.exit(1)
