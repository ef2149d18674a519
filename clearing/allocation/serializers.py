from datetime import datetime
from decimal import Decimal
from typing import Any

from rest_framework import serializers

from clearing.allocation.models import Allocation, Opening, SavedSplit
from clearing.allocation.selectors import orders
from clearing.allocation.selectors.allocations import AllocationForReader
from clearing.trades.models import Contract
from portal.api.base import DecimalString
from portal.api.steps import GroundSerializer, MilestoneSerializer
from portal.filters import SERVICES


class PartSerializer(serializers.Serializer[Any]):
    contract_id = serializers.CharField(allow_null=True)
    account = serializers.CharField()
    notional = DecimalString()


class OrderSerializer(PartSerializer):
    trade_id = serializers.CharField(source="reference")
    promised = DecimalString(allow_null=True, help_text="How much of it is in notices that wait.")
    due_at = serializers.SerializerMethodField()
    is_overdue = serializers.SerializerMethodField()

    def get_due_at(self, contract: Contract) -> datetime:
        return orders.due_at(contract, self.context["calendar"]())

    def get_is_overdue(self, contract: Contract) -> bool:
        return bool(self.get_due_at(contract) <= self.context["now"]())


class AllocationSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    kind = serializers.CharField(help_text="`allocation` or `return`.")
    status = serializers.CharField(help_text="`waiting`, `done` or `rejected`.")
    at = serializers.DateTimeField()
    due_at = serializers.DateTimeField(allow_null=True)
    upload = serializers.IntegerField(allow_null=True)
    note = serializers.CharField()
    contract_id = serializers.CharField(source="contract", allow_null=True, help_text="Null for a receiving member.")
    allocated = DecimalString()
    remainder = serializers.CharField(allow_null=True)
    parts = PartSerializer(many=True)
    awaiting = serializers.ListField(child=serializers.CharField())
    reason = serializers.CharField()
    timeline = MilestoneSerializer(many=True)

    def to_representation(self, allocation: Allocation) -> dict[str, Any]:
        seen = AllocationForReader.seen_by(allocation, self.context["request"].user)
        own = {
            "contract": seen.contract,
            "allocated": seen.allocated,
            "remainder": seen.remainder,
            "parts": seen.parts,
            "awaiting": seen.awaiting,
            "reason": seen.reason,
            "upload": allocation.upload_id if seen.gives else None,
            "timeline": seen.timeline(self.context["now"]()),
        }
        return super().to_representation(vars(allocation) | own)


class ShareSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    notional = DecimalString(required=False, min_value=Decimal("0.01"))
    percent = DecimalString(required=False, min_value=Decimal("1e-10"))

    def validate(self, share: dict[str, Any]) -> dict[str, Any]:
        if "notional" not in share and "percent" not in share:
            raise serializers.ValidationError("Each part needs a notional or a percent.")
        return share | {"account": share["account"].upper()}


class AllocationNoticeSerializer(serializers.Serializer[Any]):
    contract_id = serializers.CharField(max_length=20)
    parts = ShareSerializer(many=True, allow_empty=False, required=False)
    split = serializers.IntegerField(
        required=False,
        min_value=1,
        max_value=10**18,
        help_text="In the place of `parts`: a saved split, which shares out all that is in no notice yet.",
    )

    def validate(self, notice: dict[str, Any]) -> dict[str, Any]:
        if ("parts" in notice) == ("split" in notice):
            raise serializers.ValidationError({"parts": "Give the parts or a saved split, but not both."})
        return notice


class PreviewedPartSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    client = serializers.CharField(help_text="Empty for another member's account.")
    notional = DecimalString()
    awaiting = serializers.CharField(help_text="The account's member, if that has yet to accept.")
    requirement_before = DecimalString(allow_null=True, help_text="Null for another member's account.")
    requirement_after = DecimalString(allow_null=True)


class NoticePreviewSerializer(serializers.Serializer[Any]):
    allocated = DecimalString()
    unallocated = DecimalString(help_text="What would be in no notice. It is negative after an over-allocation.")
    margin_currency = serializers.CharField()
    awaiting = serializers.ListField(child=serializers.CharField(), help_text="With none, it is carried out at once.")
    due_at = serializers.DateTimeField()
    parts = PreviewedPartSerializer(many=True)


class AllocationClientSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(source="code")
    client = serializers.CharField()
    service = serializers.CharField(source="service_id")


class SplitPartSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    percent = DecimalString(min_value=Decimal("1e-10"))


class SavedSplitSerializer(serializers.ModelSerializer[SavedSplit]):
    member = serializers.CharField(read_only=True)
    service = serializers.ChoiceField(SERVICES, source="service_id")
    parts = SplitPartSerializer(many=True, allow_empty=False, help_text="Their percentages sum to exactly 100.")

    class Meta:
        model = SavedSplit
        fields = ("id", "member", "service", "name", "parts", "saved_at")
        read_only_fields = ("saved_at",)


class ReturnSerializer(GroundSerializer):
    contract_id = serializers.CharField(max_length=20)


class SuspensionRequestSerializer(serializers.ModelSerializer[Opening]):
    member = serializers.CharField(read_only=True)
    service = serializers.ChoiceField(SERVICES, source="service_id")
    account = serializers.CharField(read_only=True, allow_null=True)
    status = serializers.CharField(read_only=True, help_text="`waiting`, `opened` or `refused`.")

    class Meta:
        model = Opening
        fields = ("id", "member", "service", "party", "lei", "status", "account", "reason", "at", "due_at")
        read_only_fields = ("reason", "at", "due_at")
