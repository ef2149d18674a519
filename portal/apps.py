from typing import Any

from django.apps import AppConfig
from django.db.models import Field, ForeignObject, Lookup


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
        Field.register_lookup(AnyOf)
        ForeignObject.register_lookup(AnyOf)
