from typing import Any

from rest_framework import serializers

from collateral.models import TaxForm


class TaxFormSerializer(serializers.ModelSerializer[TaxForm]):
    member = serializers.CharField()

    class Meta:
        model = TaxForm
        exclude = ("blob", "extension")


class TaxRequestBody(serializers.Serializer[Any]):
    member = serializers.CharField(
        max_length=8, required=False, allow_blank=True, label="Member's code", style={"is_for_staff": True}
    )
    name = serializers.CharField(max_length=100, label="Form", help_text="Such as W-8BEN-E.")


class TaxFileBody(serializers.Serializer[Any]):
    file = serializers.FileField(label="A PDF or a scan")
    expires_on = serializers.DateField(required=False)
