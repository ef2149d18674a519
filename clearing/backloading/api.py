from clearing.backloading.forms import CycleFilter, ItemApiFilter
from clearing.backloading.models import Cycle, Estimate
from clearing.backloading.selectors import cycles as cycle_selectors
from clearing.backloading.serializers import (
    BackloadingCycleSerializer,
    EstimateSerializer,
    SelectionSerializer,
    TransactionSerializer,
)
from clearing.backloading.services import cycles, weekly
from portal.api.base import ListViewSet, ReadOnlyViewSet
from portal.api.steps import GroundSerializer, step


class Cycles(ReadOnlyViewSet):
    """Files are uploads of the kinds `gold-records`, `eligibility` and `backloading`."""

    queryset = Cycle.objects.all()
    serializer_class = BackloadingCycleSerializer
    filterset_class = CycleFilter

    choose = step("choose", weekly.choose, "What to clear this week. It replaces the last choice.", SelectionSerializer)
    report_error = step("report-error", weekly.report_error, "In the matching, by 11:00 on Day 3.", GroundSerializer)
    cancel = step("cancel", cycles.cancel, "For operations, until it is irrevocable.", GroundSerializer)


class Transactions(ReadOnlyViewSet):
    queryset = cycle_selectors.transactions()
    serializer_class = TransactionSerializer
    filterset_class = ItemApiFilter
    ordering = "id"

    remove = step("remove", cycles.remove, "It goes once both members have asked.")


class Estimates(ListViewSet):
    """Each house account's simulated margin."""

    queryset = Estimate.objects.select_related("account")
    serializer_class = EstimateSerializer


routes = {"backloading/cycles": Cycles, "backloading/transactions": Transactions, "backloading/estimates": Estimates}
