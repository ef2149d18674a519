from typing import Any

from rest_framework import serializers

from collateral.models import Call


class CallSerializer(serializers.ModelSerializer[Call]):
    account = serializers.CharField()
    standing = serializers.CharField(help_text="Its status, or for one that is due, `missed` or `withheld`.")
    payment_reference = serializers.CharField()
    pay_to_iban = serializers.CharField(help_text="The house's account. Empty when the house pays.")
    pay_to_bic = serializers.CharField()

    class Meta:
        model = Call
        fields = (
            *("id", "day", "round", "purpose", "account", "asset", "amount", "payment_reference"),
            *("issued_at", "due_at", "status", "standing", "missed_at", "closed_at", "pay_to_iban", "pay_to_bic"),
        )


class SandboxBankSerializer(serializers.Serializer[Any]):
    bank_pays = serializers.BooleanField()
