from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers


class RefusalSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    message = serializers.CharField()


class Schema(AutoSchema):
    """Adds what every route shares: the idempotency key, and the shape of a refusal."""

    def get_override_parameters(self) -> list[Any]:
        about = "A repeat gets the first answer, and the same key with another body gets 409."
        if self.method != "POST":
            return []
        return [OpenApiParameter("Idempotency-Key", location="header", description=about)]

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            refusal = self.resolve_serializer(RefusalSerializer(), "response").ref
            operation["responses"]["4XX"] = {
                "description": "Refused",
                "content": {"application/json": {"schema": refusal}},
            }
        return operation
