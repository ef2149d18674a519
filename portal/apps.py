import gc
from importlib import import_module
from typing import Any

from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models import Field, ForeignObject, Lookup

from portal.operating import keepalives


class AnyOf(Lookup[Any]):
    """`field__any=[...]`: as `__in`, but the list travels as one array, however long it is."""

    lookup_name = "any"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, parameters = self.process_lhs(compiler, connection)
        return f"{column} = ANY(%s)", (*parameters, list(self.rhs))


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        # Uploads and runs make millions of objects that are no garbage. The default would sweep them over and over.
        gc.set_threshold(50_000, 20, 20)
        Field.register_lookup(AnyOf)
        ForeignObject.register_lookup(AnyOf)
        connection_created.connect(keepalives.ask_of_server)
        import_module("portal.people.receivers")
