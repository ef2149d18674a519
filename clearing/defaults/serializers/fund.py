from typing import Any

from rest_framework import serializers

from clearing.defaults.models import Levy, Sizing, StressDay
from portal.api.base import DecimalString


class ContributionSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField(source="account.service.base_currency")
    fund_size = DecimalString(source="share.sizing.size", allow_null=True)
    mean_risk = DecimalString(source="share.mean_risk", allow_null=True)
    contribution = DecimalString(source="share.contribution", allow_null=True, help_text="What the last sizing asked.")
    paid = DecimalString()
    due = DecimalString()


class SizingSerializer(serializers.ModelSerializer[Sizing]):
    class Meta:
        model = Sizing
        fields = ("id", "service", "at", "size")


class StressDaySerializer(serializers.ModelSerializer[StressDay]):
    shortfall = DecimalString()

    class Meta:
        model = StressDay
        fields = "__all__"


class LevySerializer(serializers.ModelSerializer[Levy]):
    amount = DecimalString(source="total")

    class Meta:
        model = Levy
        fields = ("id", "service", "amount", "reason", "at", "due_at", "close_out")
