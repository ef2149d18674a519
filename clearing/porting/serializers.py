from typing import Any

from rest_framework import serializers

from clearing.porting import rules
from clearing.porting.models import Transfer
from clearing.porting.selectors import transfers
from clearing.porting.selectors.transfers import TransferForReader
from portal.api.base import DecimalString
from portal.api.steps import MilestoneSerializer


class SignatureSerializer(serializers.Serializer[Any]):
    position = serializers.CharField(max_length=100, help_text="The signatory's, in the firm.")


class TransferFormSerializer(SignatureSerializer):
    kind = serializers.ChoiceField(Transfer.Kind.values)
    from_account = serializers.CharField(max_length=32)
    to_account = serializers.CharField(max_length=32, default="")
    client = serializers.CharField(max_length=300, default="", help_text="For an omnibus account, who is moving.")
    with_assets = serializers.BooleanField(default=False)
    contract_ids = serializers.ListField(child=serializers.CharField(max_length=20), default=list)
    consent = serializers.FileField(required=False)
    termination_notice = serializers.FileField(required=False)
    intention_notice = serializers.FileField(required=False)


class CarrierResponseSerializer(SignatureSerializer):
    grounds = serializers.ListField(child=serializers.ChoiceField(list(rules.GROUNDS)), default=list)
    assets = serializers.DictField(
        child=DecimalString(), default=dict, help_text="An FCM's schedule, by currency or ISIN."
    )
    position = serializers.CharField(max_length=100, write_only=True)
    signed_at = serializers.DateTimeField(read_only=True, allow_null=True)


class ReceiverConsentSerializer(serializers.Serializer[Any]):
    declined_assets = serializers.ListField(child=serializers.CharField(max_length=20), default=list)


class TransferSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    kind = serializers.CharField()
    status = serializers.CharField()
    client = serializers.CharField()
    from_account = serializers.CharField()
    to_account = serializers.CharField(help_text="The carrying member gets the receiving member's code.")
    with_assets = serializers.BooleanField()
    day_zero = serializers.DateField()
    signed_at = serializers.DateTimeField(allow_null=True)
    verified_at = serializers.DateTimeField(allow_null=True)
    consented_at = serializers.DateTimeField(allow_null=True)
    assets = serializers.DictField(child=DecimalString(), help_text="Those offered; once it is done, those that moved.")
    declined_assets = serializers.ListField(child=serializers.CharField())
    estimate = serializers.DictField(
        child=DecimalString(), help_text="For the receiver: `before`, `after` and `lacking`."
    )
    response = CarrierResponseSerializer(allow_null=True, help_text="For the carrier.")
    reason = serializers.CharField()
    timeline = MilestoneSerializer(many=True)

    def to_representation(self, transfer: Transfer) -> dict[str, Any]:
        seen = TransferForReader(transfer, self.context["request"].user)
        own = {
            "from_account": transfer.source,
            "to_account": seen.to_account,
            "estimate": seen.estimate,
            "response": seen.response,
            "reason": seen.reason,
            "timeline": transfers.milestones(transfer, self.context["calendar"](), self.context["now"]()),
        }
        return super().to_representation(vars(transfer) | own)
