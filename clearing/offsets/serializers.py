from typing import Any

from rest_framework import serializers

from clearing.offsets.models import Hedge, Reversal
from portal.api.base import DecimalString


class ReversalSerializer(serializers.ModelSerializer[Reversal]):
    account = serializers.CharField()
    status = serializers.CharField(help_text="`waiting`, `ordered`, `left` or `rejected`.")

    class Meta:
        model = Reversal
        fields = ("id", "trade", "opposite", "account", "status", "note", "run")


class NewReversalSerializer(serializers.Serializer[Any]):
    trade = serializers.IntegerField(min_value=0, max_value=10**18, help_text="Its `id`.")


class HedgeSerializer(serializers.ModelSerializer[Hedge]):
    trade_id = serializers.CharField(source="reference")
    account = serializers.CharField()
    status = serializers.CharField()
    product = serializers.CharField()
    direction = serializers.CharField()
    notional = DecimalString()

    class Meta:
        model = Hedge
        fields = (
            "id",
            "trade_id",
            "account",
            "product",
            "direction",
            "notional",
            "upfront",
            "status",
            "reason",
            "due_at",
            "trade",
        )


class NewHedgeSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    direction = serializers.ChoiceField(["buy", "sell"], help_text="The member's.")
    notional = DecimalString()
    currency = serializers.CharField(max_length=3)
    reference = serializers.CharField(max_length=100)
    maturity_date = serializers.DateField()
    rate_pct = serializers.DecimalField(6, 4, min_value=0, max_value=50)
    seniority = serializers.ChoiceField(["senior", "subordinated"], default="senior")
    upfront = DecimalString(required=False, help_text="Positive when the member pays.")
