import json
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser
from django.utils.module_loading import import_string
from rest_framework.exceptions import ValidationError

from portal.api.errors import sentences
from portal.errors import Refused
from portal.exports import json_value


class Command(BaseCommand):
    help = "Print the result of one rule for a case, as JSON. Needs no database."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("rule", choices=list(settings.CALCULATIONS))
        parser.add_argument("case", type=Path, help="JSON: the case, bare or under `case`.")

    def handle(self, *args: Any, **options: Any) -> str:
        path = options["case"]
        try:
            case = json.loads(path.read_bytes(), parse_float=Decimal)
        except OSError as error:
            raise CommandError(f"Cannot read {path}: {error.strerror}.") from error
        except (ValueError, RecursionError) as error:
            raise CommandError(f"{path} is not JSON: {error}.") from error
        rule = import_string(settings.CALCULATIONS[options["rule"]])(
            data=case.get("case", case) if isinstance(case, dict) else case
        )
        try:
            rule.is_valid(raise_exception=True)
            return json.dumps(rule.result(), default=json_value, indent=1)
        except ValidationError as error:
            raise CommandError(" ".join(sentences(error.detail))) from error
        except Refused as refusal:
            raise CommandError(refusal.message) from refusal
