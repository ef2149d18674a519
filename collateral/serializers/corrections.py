from typing import Any

from rest_framework import serializers

from collateral.models import Correction


class CorrectionSerializer(serializers.ModelSerializer[Correction]):
    account = serializers.CharField()
    currency = serializers.CharField(source="asset_id")
    status = serializers.CharField()

    class Meta:
        model = Correction
        fields = ("id", "account", "currency", "amount", "reason", "status", "closed_at")


class CorrectionBody(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    currency = serializers.CharField(max_length=3)
    amount = serializers.DecimalField(17, 2, help_text="Positive when the member receives it.")
    reason = serializers.CharField(max_length=150, help_text="The member reads it.")
