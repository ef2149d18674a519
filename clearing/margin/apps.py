from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate


class MarginConfig(AppConfig):
    name = "clearing.margin"

    def ready(self) -> None:
        from clearing.margin.selectors.panels import contract_schedule, contract_value
        from clearing.margin.services import unit_values
        from clearing.trades.selectors import panels
        from clearing.trades.services.book import changed

        panels.register(panels.Place.CONTRACT_LEAD, contract_value)
        panels.register(panels.Place.CONTRACT_PANELS, contract_schedule)
        changed.connect(unit_values.add_new)
        post_migrate.connect(_value_upgraded_book, sender=self)


def _value_upgraded_book(*, plan: Any = None, **signal: Any) -> None:
    """Give an upgraded house its values at once. That takes today's models, so it waits for the last migration."""
    from clearing.margin.services import unit_values

    if not plan:
        return
    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        unit_values.fill_if_empty()
