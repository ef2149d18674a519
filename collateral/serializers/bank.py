from typing import Any

from rest_framework import serializers

from collateral.models import Break, PaymentFile
from portal.api.base import DecimalString


class DaySerializer(serializers.Serializer[Any]):
    date = serializers.DateField(required=False, help_text="Default: today.")


class MovementsSerializer(serializers.Serializer[Any]):
    currency = serializers.CharField()
    opening = DecimalString()
    received = DecimalString()
    paid = DecimalString()
    closing = DecimalString()
    to_receive = DecimalString()
    to_pay = DecimalString()
    expected = DecimalString()


class PaymentFileSerializer(serializers.ModelSerializer[PaymentFile]):
    made_by = serializers.CharField()

    class Meta:
        model = PaymentFile
        fields = ("id", "made_at", "made_by", "count")


class BreakSerializer(serializers.ModelSerializer[Break]):
    class Meta:
        model = Break
        fields = ("id", "upload", "kind", "currency", "value_date", "reference", "at_bank", "in_ledger", "is_open")
