from typing import Any

from django.core.management import BaseCommand

from reports.catalogue import manual


class Command(BaseCommand):
    help = "Print every report, with what it holds and when it is published. Needs no database."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, **options: Any) -> str:
        return manual.as_markdown()
