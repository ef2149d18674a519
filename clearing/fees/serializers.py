from decimal import Decimal
from typing import Any

from rest_framework import serializers

from clearing.fees import rules
from clearing.fees.models import Charge


class ChargeSerializer(serializers.ModelSerializer[Charge]):
    account = serializers.CharField()
    currency = serializers.CharField()

    class Meta:
        model = Charge
        fields = (
            "at",
            "account",
            "cause",
            "plan",
            "terminated",
            "mean_activity",
            "registration_fee",
            "processing_fee",
            "total",
            "currency",
        )


class BlendingFeeCase(serializers.Serializer[Any]):
    """For `novate calc blending-fee`."""

    monthly_activity = serializers.ListField(
        child=serializers.IntegerField(min_value=0, max_value=10**12), min_length=1
    )
    terminated = serializers.IntegerField(min_value=0, max_value=10**12)
    registration_fee = serializers.DecimalField(12, 2, min_value=Decimal(0))

    def result(self) -> dict[str, Decimal]:
        fee = rules.blending_fee(**self.validated_data)
        return {"processing_fee": fee.processing_fee, "total": fee.total}
