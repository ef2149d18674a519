import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandParser

from portal.exports import json_value
from portal.management.base import FileCommand
from portal.uploads import kinds


class Command(FileCommand):
    help = "Print a file as Novate understands it, as JSON. Exit 1 if it has errors. Needs no database."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=list(settings.UPLOAD_KINDS))
        parser.add_argument("file", type=Path)
        super().add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        kind = kinds.named(options["kind"])
        reading = kind.read(self.content(options["file"]), self.reading_options(options))
        parts: dict[str, Iterable[object]] = {
            "rows": map(kind.describe, reading.rows),
            "errors": [each.for_programs() for each in reading.errors],
            "warnings": [each.for_programs() for each in reading.warnings],
        }
        # An item a line, written as it is made, since the whole can be many times the file's size.
        for position, (name, items) in enumerate(parts.items()):
            self.stdout.write(f'{"," if position else "{"}"{name}": [', ending="")
            for number, item in enumerate(items):
                self.stdout.write(f"{',' if number else ''}\n  {json.dumps(item, default=json_value)}", ending="")
            self.stdout.write("]")
        self.stdout.write("}")
        if reading.errors:
            sys.exit(1)
