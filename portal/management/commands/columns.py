from typing import Any

from django.core.management import BaseCommand

from portal.uploads import manual


class Command(BaseCommand):
    help = "Print the limits on uploads and each kind's columns, as Markdown. Needs no database."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, **options: Any) -> str:
        return manual.reference()
