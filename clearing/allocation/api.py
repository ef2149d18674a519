from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.allocation.forms import AllocationFilter, ClientFilter, OpeningFilter, SplitFilter
from clearing.allocation.models import Allocation, Opening
from clearing.allocation.rules import Share
from clearing.allocation.selectors import allocations, clients, orders
from clearing.allocation.selectors import splits as split_selectors
from clearing.allocation.selectors.steps import SENDERS
from clearing.allocation.serializers import (
    AllocationClientSerializer,
    AllocationNoticeSerializer,
    AllocationSerializer,
    NoticePreviewSerializer,
    OrderSerializer,
    ReturnSerializer,
    SavedSplitSerializer,
    SuspensionRequestSerializer,
)
from clearing.allocation.services import acceptance, previews, returns, splits, suspension
from clearing.allocation.services import notices as notice_services
from clearing.trades.models import Contract
from portal import access, clock
from portal.api.base import ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, removal, step
from portal.filters import ByAccount


class Orders(ListViewSet):
    """Bunched orders that await allocation."""

    queryset = Contract.objects.none()
    serializer_class = OrderSerializer
    filterset_class = ByAccount
    ordering = "id"

    def get_queryset(self) -> QuerySet[Contract]:
        return access.visible(orders.unallocated(), self.request.user)


class Allocations(ReadOnlyViewSet):
    """Eligible notices, and returns. A file of notices is an upload of the kind `allocation`."""

    queryset = allocations.with_details()
    serializer_class = AllocationSerializer
    filterset_class = AllocationFilter

    def _made(self, allocation: Allocation) -> Response:
        return self.answer(allocations.with_details().get(pk=allocation.pk), 201)

    def _shares(self, request: Request) -> list[Share]:
        fields = validated_fields(AllocationNoticeSerializer, request)
        contract_id = fields["contract_id"].upper()
        if "parts" in fields:
            return [Share(row, contract_id, **each) for row, each in enumerate(fields["parts"], start=1)]
        order = orders.find(contract_id, self.user)
        split = split_selectors.find(fields["split"], order, self.user)
        split_selectors.require_open_accounts(split)
        return split_selectors.as_shares(split, order)

    @extend_schema(request=AllocationNoticeSerializer, responses={201: AllocationSerializer})
    def create(self, request: Request) -> Response:
        """An ineligible notice gets 400. One that lacks cover is kept, as `rejected`."""
        (notice,) = notice_services.allocate(self._shares(request), actor=self.user, now=clock.now())
        if notice.allocation is None:
            assert notice.refusal
            raise notice.refusal
        return self._made(notice.allocation)

    @extend_schema(request=AllocationNoticeSerializer, responses={200: NoticePreviewSerializer})
    @action(["post"], detail=False)
    def preview(self, request: Request) -> Response:
        """What the notice would do. Nothing is kept, and one that would be refused gets 400."""
        access.require(self.user, SENDERS, "send an allocation notice")
        found = previews.preview(self._shares(request), actor=self.user, now=clock.now())
        return Response(NoticePreviewSerializer(found).data)

    @extend_schema(request=ReturnSerializer, responses={201: AllocationSerializer})
    @action(["post"], detail=False, url_path="return")
    def send_back(self, request: Request) -> Response:
        """Ask, within three Business Days, that a client's wrongly allocated contract go back."""
        return self._made(
            returns.request_return(**validated_fields(ReturnSerializer, request), actor=self.user, now=clock.now())
        )

    accept = step("accept", acceptance.accept, "The last acceptance carries it out, if there is the cover.")
    reject = step("reject", acceptance.reject, "From its sender, this withdraws it.", GroundSerializer)


class Openings(ReadOnlyViewSet):
    queryset = Opening.objects.select_related("member", "account")
    serializer_class = SuspensionRequestSerializer
    filterset_class = OpeningFilter

    def create(self, request: Request) -> Response:
        fields = validated_fields(SuspensionRequestSerializer, request)
        fields["service"] = fields.pop("service_id")
        return self.answer(suspension.request_account(**fields, actor=self.user, now=clock.now()), 201)

    open = step("open", suspension.open_account, "For operations.")
    refuse = step("refuse", suspension.refuse, "For operations.", GroundSerializer)


class Clients(ListViewSet):
    """The caller's open client accounts, to which an order can be allocated."""

    queryset = clients.open_accounts()
    serializer_class = AllocationClientSerializer
    filterset_class = ClientFilter
    ordering = "code"


class SavedSplits(ReadOnlyViewSet):
    """A member's named percentage splits. A notice applies one by giving its id as `split`."""

    queryset = split_selectors.with_parts()
    serializer_class = SavedSplitSerializer
    filterset_class = SplitFilter

    def create(self, request: Request) -> Response:
        fields = validated_fields(SavedSplitSerializer, request)
        parts = [(each["account"].upper(), each["percent"]) for each in fields["parts"]]
        saved = splits.save_split(
            name=fields["name"], service=fields["service_id"], parts=parts, actor=self.user, now=clock.now()
        )
        return self.answer(self.get_queryset().get(pk=saved.pk), 201)

    destroy = removal(splits.delete_split)


routes = {
    "allocation/orders": Orders,
    "allocation/notices": Allocations,
    "allocation/clients": Clients,
    "allocation/splits": SavedSplits,
    "allocation/suspension-requests": Openings,
}
