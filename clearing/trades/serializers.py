from collections.abc import Sequence
from typing import Any

from rest_framework import serializers

from clearing.trades.files import exports
from clearing.trades.files.columns import LAYOUT, NPV_EXTRAS
from clearing.trades.models import Contract, NetPosition
from clearing.trades.selectors.desks import MOST_MOVED
from portal.api.base import DecimalString
from portal.reading.columns import Day, Text

_NPV = "On the latest margin run's market, and positive in the member's favour. It is null if there is no value."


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

    npv = DecimalString(allow_null=True, read_only=True, help_text=_NPV)
    npv_currency = serializers.CharField(allow_null=True, read_only=True)

    def to_representation(self, contract: Contract) -> dict[str, Any]:
        npv = {name: getattr(contract, name, None) for name in NPV_EXTRAS}
        return super().to_representation(exports.contract_row(contract) | npv)


class PositionSerializer(serializers.Serializer[Any]):
    """An account's live contracts with one compression identifier."""

    account = serializers.CharField()
    compression_id = serializers.CharField()
    product = serializers.CharField()
    underlying = serializers.CharField()
    index_tenor = serializers.CharField(allow_null=True)
    effective_date = serializers.DateField(allow_null=True)
    maturity_date = serializers.DateField()
    contracts = serializers.IntegerField()
    direction = serializers.CharField(help_text="That of the net notional, or `flat`.")
    net_notional = DecimalString(help_text="Positive to pay fixed, or to buy.")
    gross_notional = DecimalString()
    currency = serializers.CharField(help_text="That of the notionals.")
    npv = DecimalString(allow_null=True, help_text=_NPV)
    dv01 = DecimalString(allow_null=True, help_text="Swaps: the gain when every par rate rises by a basis point.")
    cs01 = DecimalString(allow_null=True, help_text="CDS: the gain when the spread rises by a basis point.")
    npv_currency = serializers.CharField(allow_null=True, help_text="That of `npv`, `dv01` and `cs01`.")
    valued_on = serializers.DateField(allow_null=True, help_text="The day of the margin run that the figures are from.")
    failure = serializers.CharField(help_text="Why it has no value. It is empty if it has one.")
    estimates = serializers.ListField(child=serializers.CharField(), help_text="What it rests on that is estimated.")

    def to_representation(self, position: NetPosition) -> dict[str, Any]:
        return super().to_representation(exports.position_row(position))


class DeskSerializer(serializers.Serializer[Any]):
    desk = serializers.CharField(max_length=40, allow_blank=True, help_text="Empty for no desk.")


class DeskMoveSerializer(DeskSerializer):
    contract_ids = serializers.ListField(
        child=serializers.CharField(max_length=12), min_length=1, max_length=MOST_MOVED
    )


class DeskMovedSerializer(serializers.Serializer[Any]):
    moved = serializers.ListField(child=serializers.CharField(), help_text="Those that were not on the desk already.")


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
    note = serializers.CharField(help_text="What happened, where there is no contract to list.")


class AncestrySerializer(serializers.Serializer[Any]):
    ancestors = GenerationSerializer(many=True)
    descendants = GenerationSerializer(many=True)
