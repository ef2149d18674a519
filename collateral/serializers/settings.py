from typing import Any

from rest_framework import serializers

from collateral.models import Threshold
from collateral.selectors import cheapest
from collateral.serializers.instructions import NewInstructionSerializer
from portal.api.base import DecimalString


class ThresholdSerializer(serializers.ModelSerializer[Threshold]):
    account = serializers.CharField(max_length=32)
    amount = DecimalString()
    repays_excess = serializers.BooleanField(default=False)
    set_by = serializers.CharField(read_only=True)
    standing = serializers.ChoiceField(["pending", "in force", "superseded"], read_only=True)

    class Meta:
        model = Threshold
        fields = ("account", "amount", "repays_excess", "effective_from", "standing", "set_by", "set_at")
        read_only_fields = ("effective_from", "set_at")


class StockSerializer(serializers.Serializer[Any]):
    asset = serializers.CharField(max_length=12)
    amount = DecimalString(help_text="What the member has outside the house.")
    cost_bp = DecimalString(help_text="A year, of market value, to have it lodged.")


class InventorySerializer(serializers.Serializer[Any]):
    assets = StockSerializer(many=True)


class CushionSerializer(serializers.Serializer[Any]):
    cushion_pct = DecimalString(default=cheapest.CUSHION_PCT, help_text="The excess to end with, as a share of margin.")


class PlanSerializer(serializers.Serializer[Any]):
    instructions = NewInstructionSerializer(many=True)
    cost_before = DecimalString(help_text="A year, in euros.")
    cost_after = DecimalString()
    notes = serializers.ListField(child=serializers.CharField())
