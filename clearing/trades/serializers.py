from collections.abc import Sequence
from typing import Any

from rest_framework import serializers

from clearing.trades.files import exports
from clearing.trades.files.columns import LAYOUT
from clearing.trades.models import Contract
from portal.api.base import DecimalString
from portal.reading.columns import Day, Text


def _field_class(name: str, column_type: object) -> "type[serializers.Field[Any, Any, Any, Any]]":
    if name.endswith("_at"):
        return serializers.DateTimeField
    if isinstance(column_type, Text):
        return serializers.CharField
    if isinstance(column_type, Day):
        return serializers.DateField
    return DecimalString


class RowSerializer(serializers.Serializer[Any]):
    """The columns of a trades file, each null where it does not apply."""

    columns: Sequence[str]

    def get_fields(self) -> dict[str, Any]:
        types = {column.name: column.type for column in LAYOUT.columns}
        fields = super().get_fields()
        for name in self.columns:
            field_class = _field_class(name, types.get(name, Text()))
            fields[name] = field_class(allow_null=True, read_only=True)
        return fields


class ContractSerializer(RowSerializer):
    columns = [name for name in exports.CONTRACT_COLUMNS if name != "counterparty_account"]

    def to_representation(self, contract: Contract) -> dict[str, Any]:
        return super().to_representation(exports.contract_row(contract))


class PeriodSerializer(serializers.Serializer[Any]):
    leg = serializers.CharField()
    start = serializers.DateField()
    end = serializers.DateField()
    payment_date = serializers.DateField()
    fixing_date = serializers.DateField(allow_null=True)
    amount = DecimalString(allow_null=True)


class GenerationSerializer(serializers.Serializer[Any]):
    event = serializers.CharField(source="event.kind")
    at = serializers.DateTimeField(source="event.at")
    reason = serializers.CharField(source="event.reason")
    contracts = serializers.ListField(child=serializers.CharField())
    count = serializers.IntegerField()


class AncestrySerializer(serializers.Serializer[Any]):
    ancestors = GenerationSerializer(many=True)
    descendants = GenerationSerializer(many=True)
