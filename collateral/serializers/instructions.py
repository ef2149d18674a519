from typing import Any

from rest_framework import serializers

from collateral.files import instructions
from collateral.models import Details, Instruction
from portal.api.base import DecimalString
from portal.reading.results import Unreadable

STEP_FIELDS = ("status", "reason", "entered_by", "entered_at", "authorised_by", "authorised_at", "closed_at")


class ReasonSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(allow_blank=True, default="", help_text="Needed to reject. The member reads it.")


class InstructionSerializer(serializers.ModelSerializer[Instruction]):
    account = serializers.CharField()
    to_account = serializers.CharField(allow_null=True)
    entered_by = serializers.CharField()
    authorised_by = serializers.CharField(allow_null=True)
    payment_reference = serializers.CharField()

    class Meta:
        model = Instruction
        fields = (
            *("id", "type", "account", "asset", "amount", "to_account", "new_asset", "new_amount", "value_date"),
            *("reference", "payment_reference", "duplicate_of", *STEP_FIELDS),
        )


class NewInstructionSerializer(serializers.Serializer[Any]):
    type = serializers.CharField(max_length=20, help_text="`deposit`, `withdrawal`, `transfer` or `substitution`.")
    account = serializers.CharField(max_length=32)
    asset = serializers.CharField(max_length=12)
    amount = DecimalString()
    to_account = serializers.CharField(required=False, allow_blank=True, allow_null=True, max_length=32)
    new_asset = serializers.CharField(required=False, allow_blank=True, allow_null=True, max_length=12)
    new_amount = DecimalString(required=False, allow_null=True)
    value_date = serializers.DateField(required=False, allow_null=True)
    reference = serializers.CharField(required=False, allow_blank=True, allow_null=True, max_length=100)

    def validate_type(self, text: str) -> object:
        try:
            return instructions.TYPE.read(text)
        except Unreadable as fault:
            raise serializers.ValidationError(fault.message) from fault


class LegSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    asset = serializers.CharField()
    amount = DecimalString(help_text="Positive when it comes in.")
    currency = serializers.CharField(help_text="Of the values, and of `room`.")
    market_value = DecimalString(allow_null=True)
    haircut_pct = DecimalString(allow_null=True)
    value = DecimalString(allow_null=True, help_text="After haircuts.")
    why_unvalued = serializers.CharField(help_text="Empty unless the two values are null.")
    most_out = DecimalString()
    group = serializers.CharField()
    room = DecimalString(allow_null=True, help_text="Under the group's concentration limit.")


class ChangeSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField()
    before = DecimalString(allow_null=True)
    after = DecimalString(allow_null=True)
    use_before_pct = serializers.IntegerField(allow_null=True, help_text="Cover used. It is over 100 when short.")
    use_after_pct = serializers.IntegerField(allow_null=True)


class CoverEffectSerializer(serializers.Serializer[Any]):
    legs = LegSerializer(many=True)
    excess = ChangeSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField())
    is_blocked = serializers.BooleanField(help_text="Whether cover, or a hold on its account, stops it for now.")


class ApprovalStageSerializer(serializers.Serializer[Any]):
    title = serializers.CharField()
    state = serializers.CharField(help_text="`done`, `next`, `later`, `dropped` or `failed`.")
    who = serializers.CharField(help_text="Who took the step, or is waited for.")
    at = serializers.DateTimeField(allow_null=True, help_text="When it was done, or else its deadline.")


class BulkSerializer(ReasonSerializer):
    step = serializers.ChoiceField(["authorise", "approve", "reject", "cancel"])
    ids = serializers.ListField(child=serializers.IntegerField(min_value=1, max_value=10**18), max_length=1000)


class BulkResultSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    status = serializers.CharField()
    code = serializers.CharField(allow_null=True, help_text="Of its refusal.")
    message = serializers.CharField(allow_null=True)


class DetailsSerializer(serializers.ModelSerializer[Details]):
    member = serializers.CharField()
    entered_by = serializers.CharField()
    authorised_by = serializers.CharField(allow_null=True)
    is_in_force = serializers.BooleanField()

    class Meta:
        model = Details
        fields = ("id", "member", "side", "asset", "holder", "iban", "bic", "is_in_force", *STEP_FIELDS)


class NewDetailsSerializer(serializers.Serializer[Any]):
    side = serializers.ChoiceField(Details.Side.choices)
    asset = serializers.CharField(max_length=3)
    holder = serializers.CharField(max_length=140)
    iban = serializers.CharField(max_length=50)
    bic = serializers.CharField(max_length=20)
