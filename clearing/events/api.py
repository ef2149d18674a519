from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.events import forms
from clearing.events.models import Announcement, Consent, Pair, Payment
from clearing.events.selectors import contracts
from clearing.events.serializers import (
    AuctionSerializer,
    CreditEventSerializer,
    EstimatedSerializer,
    EventPaymentSerializer,
    EventSerializer,
    ExposureSerializer,
    PairSerializer,
    PhysicalSerializer,
    RecouponingSerializer,
    SuccessionSerializer,
    TriggerSerializer,
)
from clearing.events.services import announcing, pairs, recouponing
from portal import clock
from portal.api.base import ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step


class Events(ReadOnlyViewSet):
    queryset = Announcement.objects.select_related("reference")
    serializer_class = EventSerializer
    filterset_class = forms.EventFilter

    estimate = step("estimate", announcing.change_estimate, "Change the estimated recovery.", EstimatedSerializer)
    auction = step("auction", announcing.record_auction, "Record or correct the final price.", AuctionSerializer)
    physical = step("physical", announcing.settle_physically, "For a default with no auction.", PhysicalSerializer)
    reverse = step("reverse", announcing.reverse_announcement, "Take the announcement back.", GroundSerializer)

    @extend_schema(request=CreditEventSerializer)
    def create(self, request: Request) -> Response:
        """For operations: announce a credit event."""
        return self.answer(
            announcing.announce(**validated_fields(CreditEventSerializer, request), actor=self.user, now=clock.now()),
            201,
        )

    @extend_schema(request=SuccessionSerializer, responses={201: EventSerializer})
    @action(["post"], detail=False)
    def succession(self, request: Request) -> Response:
        """For operations: announce a succession or a rename."""
        fields = validated_fields(SuccessionSerializer, request)
        return self.answer(announcing.announce_succession(**fields, actor=self.user, now=clock.now()), 201)

    @extend_schema(responses=ExposureSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=())
    def exposures(self, request: Request, pk: str) -> Response:
        return Response(ExposureSerializer(contracts.exposures(self.get_object(), self.user), many=True).data)


class Pairs(ReadOnlyViewSet):
    queryset = Pair.objects.whole()
    serializer_class = PairSerializer
    filterset_class = forms.PairFilter

    notice = step("notice", pairs.give_notice, "A credit event notice, from either side.", TriggerSerializer)
    deliver = step("deliver", pairs.record_delivery, "For operations: what was triggered has been delivered.")


class Payments(ListViewSet):
    queryset = Payment.objects.select_related("contract__account", "contract__terms")
    serializer_class = EventPaymentSerializer
    filterset_class = forms.PaymentApiFilter


class Recouponing(ReadOnlyViewSet):
    queryset = Consent.objects.select_related("terms", "member")
    serializer_class = RecouponingSerializer
    filterset_class = forms.ByEventFilter

    accept = step("accept", recouponing.answer, "It is done on the morning after the last holder accepts.", accept=True)
    reject = step("reject", recouponing.answer, "Every holder then keeps the coupon.", accept=False)


routes = {"events": Events, "events/pairs": Pairs, "events/payments": Payments, "events/recouponing": Recouponing}
