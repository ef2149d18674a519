from typing import Any

from rest_framework import serializers

from clearing.trades.serializers import RowSerializer
from clearing.warehouse.files import layouts
from clearing.warehouse.models import Difference


class MessageSerializer(RowSerializer):
    message_id = serializers.IntegerField()
    batch = serializers.IntegerField(allow_null=True)
    is_automatic = serializers.BooleanField(help_text="The house had no warehouse, and acknowledged it by itself.")
    columns = [name for name in layouts.OUTGOING if name not in ("message_id", "batch", "is_automatic")]


class BatchSerializer(serializers.Serializer[Any]):
    batch = serializers.IntegerField()


class DifferenceSerializer(serializers.ModelSerializer[Difference]):
    contract_id = serializers.CharField(source="contract_name")
    account = serializers.CharField(allow_null=True)
    status = serializers.CharField()

    class Meta:
        model = Difference
        fields = ("id", "contract_id", "account", "detail", "status", "found_at", "resolution")


class NewDifferenceSerializer(serializers.Serializer[Any]):
    contract_id = serializers.CharField(max_length=100)
    detail = serializers.CharField(max_length=300)
