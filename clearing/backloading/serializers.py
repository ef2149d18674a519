from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from clearing.backloading.files import exports
from clearing.backloading.models import Cycle, Estimate, Item
from clearing.backloading.rules import failure as failure_rules
from clearing.backloading.selectors import cycles as cycle_selectors
from clearing.trades.files.exports import TRADE_COLUMNS
from clearing.trades.serializers import RowSerializer
from portal.api.steps import MilestoneSerializer


class BackloadingCycleSerializer(serializers.ModelSerializer[Cycle]):
    kind = serializers.CharField(help_text="`weekly` or `daily`.")
    status = serializers.CharField()
    timeline = serializers.SerializerMethodField()

    class Meta:
        model = Cycle
        fields = ("id", "kind", "start", "status", "reason", "timeline")

    @extend_schema_field(MilestoneSerializer(many=True))
    def get_timeline(self, cycle: Cycle) -> Any:
        return MilestoneSerializer(
            cycle_selectors.milestones(cycle, self.context["calendar"](), self.context["now"]()), many=True
        ).data


class SelectionSerializer(serializers.Serializer[Any]):
    trade_ids = serializers.ListField(child=serializers.CharField(max_length=100), default=list)
    everything = serializers.BooleanField(default=False)


class TransactionSerializer(RowSerializer):
    id = serializers.IntegerField(read_only=True)
    cycle = serializers.IntegerField(read_only=True)
    chosen = serializers.BooleanField(read_only=True, help_text="By the caller's member; for the house, by both.")
    removal_asked_by = serializers.CharField(read_only=True, allow_null=True)
    columns = TRADE_COLUMNS

    def to_representation(self, item: Item) -> dict[str, Any]:
        reader = self.context["request"].user
        own = {"id": item.pk, "cycle": item.cycle_id, "chosen": item.chosen_by(reader.member_id)}
        row = exports.transaction_row(item, reader.member_id, is_staff=reader.is_house_staff)
        return super().to_representation(row | own | {"removal_asked_by": item.removal_asked_by})


class EstimateSerializer(serializers.ModelSerializer[Estimate]):
    account = serializers.CharField()

    class Meta:
        model = Estimate
        fields = ("cycle", "account", "before", "after", "balance", "components", "failure")


class LinkSerializer(serializers.Serializer[Any]):
    id = serializers.CharField()
    members = serializers.ListField(child=serializers.CharField(), min_length=1, max_length=2)


class FailureCase(serializers.Serializer[Any]):
    """For `novate calc backloading-failure`."""

    failed = serializers.ListField(child=serializers.CharField())
    trades = LinkSerializer(many=True)

    def result(self) -> dict[str, list[str]]:
        trades = self.validated_data["trades"]
        outcomes = failure_rules.removed_by_failure(self.validated_data["failed"], [each["members"] for each in trades])
        result: dict[str, list[str]] = {"rejected": [], "novated": []}
        for trade, is_out in zip(trades, outcomes, strict=True):
            result["rejected" if is_out else "novated"].append(trade["id"])
        return result
