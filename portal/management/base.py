from typing import Any

from django.core.management import BaseCommand, CommandError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from portal.errors import Refused


def needs_migrating() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


class HouseCommand(BaseCommand):
    """A command on a house that exists. A refusal ends it with the reason, and exit status 1."""

    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        if needs_migrating():
            raise CommandError(
                "This database holds no house, or one from an earlier version. Start it once with "
                "`novate serve` or `novate demo`, or point NOVATE_DATA or DATABASE_URL at the right one."
            )
        try:
            return super().execute(*args, **options)
        except Refused as refusal:
            raise CommandError(refusal.message) from refusal
