from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from clearing.backloading import cycles, exports, rules, weekly
from clearing.backloading.filters import CycleFilter, ItemApiFilter
from clearing.backloading.models import Cycle, Estimate, Item
from clearing.trades.api import RowSerializer
from clearing.trades.exports import TRADE_COLUMNS
from portal.api.base import ListViewSet, ReadOnlyViewSet
from portal.api.steps import GroundSerializer, MilestoneSerializer, step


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
            cycles.milestones(cycle, self.context["calendar"](), self.context["now"]()), many=True
        ).data


class SelectionSerializer(serializers.Serializer[Any]):
    trade_ids = serializers.ListField(child=serializers.CharField(max_length=100), default=list)
    everything = serializers.BooleanField(default=False)


class Cycles(ReadOnlyViewSet):
    """Files are uploads of the kinds `gold-records`, `eligibility` and `backloading`."""

    queryset = Cycle.objects.all()
    serializer_class = BackloadingCycleSerializer
    filterset_class = CycleFilter

    choose = step("choose", weekly.choose, "What to clear this week. It replaces the last choice.", SelectionSerializer)
    report_error = step("report-error", weekly.report_error, "In the matching, by 11:00 on Day 3.", GroundSerializer)
    cancel = step("cancel", cycles.cancel, "For operations, until it is irrevocable.", GroundSerializer)


class TransactionSerializer(RowSerializer):
    id = serializers.IntegerField(read_only=True)
    cycle = serializers.IntegerField(read_only=True)
    chosen = serializers.BooleanField(read_only=True, help_text="By the caller's member; for the house, by both.")
    removal_asked_by = serializers.CharField(read_only=True, allow_null=True)
    columns = TRADE_COLUMNS

    def to_representation(self, item: Item) -> dict[str, Any]:
        reader = self.context["request"].user
        own = {"id": item.pk, "cycle": item.cycle_id, "chosen": item.chosen_by(reader.member_id)}
        row = exports.row(item, reader.member_id, is_staff=reader.is_house_staff)
        return super().to_representation(row | own | {"removal_asked_by": item.removal_asked_by})


class Transactions(ReadOnlyViewSet):
    queryset = cycles.items()
    serializer_class = TransactionSerializer
    filterset_class = ItemApiFilter
    ordering = "id"

    remove = step("remove", cycles.remove, "It goes once both members have asked.")


class EstimateSerializer(serializers.ModelSerializer[Estimate]):
    account = serializers.CharField()

    class Meta:
        model = Estimate
        fields = ("cycle", "account", "before", "after", "balance", "components", "failure")


class Estimates(ListViewSet):
    """Each house account's simulated margin."""

    queryset = Estimate.objects.select_related("account")
    serializer_class = EstimateSerializer


class LinkSerializer(serializers.Serializer[Any]):
    id = serializers.CharField()
    members = serializers.ListField(child=serializers.CharField(), min_length=1, max_length=2)


class FailureCase(serializers.Serializer[Any]):
    """For `novate calc backloading-failure`."""

    failed = serializers.ListField(child=serializers.CharField())
    trades = LinkSerializer(many=True)

    def result(self) -> dict[str, list[str]]:
        trades = self.validated_data["trades"]
        outcomes = rules.removed(self.validated_data["failed"], [each["members"] for each in trades])
        return {
            name: [each["id"] for each, is_out in zip(trades, outcomes, strict=True) if is_out == wanted]
            for name, wanted in (("rejected", True), ("novated", False))
        }


routes = {"backloading/cycles": Cycles, "backloading/transactions": Transactions, "backloading/estimates": Estimates}
