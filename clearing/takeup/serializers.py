from typing import Any

from rest_framework import serializers

from clearing.takeup.models import Consent
from portal.api.base import DecimalString


class ConsentSerializer(serializers.ModelSerializer[Consent]):
    trade_id = serializers.CharField(source="trade.reference")
    trade_status = serializers.CharField(source="trade.status")
    account = serializers.CharField()
    status = serializers.CharField()
    direction = serializers.CharField()
    notional = DecimalString(source="trade.notional")
    currency = serializers.CharField(source="trade.currency")
    is_automatic = serializers.BooleanField()

    class Meta:
        model = Consent
        fields = (
            *("id", "trade", "trade_id", "trade_status", "account", "direction", "notional", "currency"),
            *("status", "is_automatic", "due_at", "answered_at"),
        )


class ConsentsSerializer(serializers.Serializer[Any]):
    ids = serializers.ListField(child=serializers.IntegerField(min_value=0, max_value=10**18), max_length=2000)
    accept = serializers.BooleanField()


class TakeUpSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(read_only=True)
    client = serializers.CharField(read_only=True)
    trading_code = serializers.CharField(read_only=True)
    intraday = serializers.BooleanField(help_text="Whether trades and allocations are taken up automatically.")
    backloading = serializers.BooleanField()
