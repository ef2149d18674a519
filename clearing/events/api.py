from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.events import announcing, filters, forms, names, pairs, recouponing
from clearing.events.models import Announcement, Consent, Pair, Payment
from portal import clock
from portal.api.base import DecimalString, ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step


def _percent(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(7, 4, min_value=0, max_value=100, **options)


class EventSerializer(serializers.ModelSerializer[Announcement]):
    reference = serializers.CharField()
    kind = serializers.CharField()
    status = serializers.CharField(help_text="`announced`, `paired`, `settled`, `lapsed` or `reversed`.")

    class Meta:
        model = Announcement
        fields = "__all__"


class EstimatedSerializer(serializers.Serializer[Any]):
    estimated_recovery_pct = _percent()


class CreditEventSerializer(EstimatedSerializer):
    kind = serializers.ChoiceField(forms.CREDIT_EVENTS)
    reference = serializers.CharField(max_length=100)
    event_date = serializers.DateField()
    pairs_on = serializers.DateField(required=False, help_text="For a restructuring.")
    notices_until = serializers.DateField(required=False, help_text="For a restructuring.")


class SuccessionSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(forms.CHANGES_OF_NAME)
    reference = serializers.CharField(max_length=100)
    successors = serializers.ListField(child=serializers.CharField())
    settles_on = serializers.DateField()


class AuctionSerializer(serializers.Serializer[Any]):
    final_price_pct = _percent()
    subordinated_price_pct = _percent(required=False)
    settles_on = serializers.DateField()


class PhysicalSerializer(serializers.Serializer[Any]):
    pairs_on = serializers.DateField()


class ExposureSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField()
    position = DecimalString(help_text="Net, with indices looked through. Positive if bought.")
    cash_amount = DecimalString(allow_null=True)


class Events(ReadOnlyViewSet):
    queryset = Announcement.objects.select_related("reference")
    serializer_class = EventSerializer
    filterset_class = filters.EventFilter

    estimate = step("estimate", announcing.estimate, "Change the estimated recovery.", EstimatedSerializer)
    auction = step("auction", announcing.record_auction, "Record or correct the final price.", AuctionSerializer)
    physical = step("physical", announcing.settle_physically, "For a default with no auction.", PhysicalSerializer)
    reverse = step("reverse", announcing.reverse, "Take the announcement back.", GroundSerializer)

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
        return Response(ExposureSerializer(names.exposures(self.get_object(), self.user), many=True).data)


class PairSerializer(serializers.ModelSerializer[Pair]):
    event = serializers.IntegerField(source="announcement_id")
    product = serializers.CharField()
    currency = serializers.CharField()
    buyer = serializers.CharField()
    seller = serializers.CharField()
    status = serializers.CharField()
    contracts = serializers.SerializerMethodField(help_text="The caller's own.")

    class Meta:
        model = Pair
        fields = ("id", "event", "product", "currency", "buyer", "seller", "amount", "triggered", "status", "contracts")

    def get_contracts(self, pair: Pair) -> list[str]:
        return [each.contract_id for each in pair.contracts_for(self.context["request"].user)]


class TriggerSerializer(serializers.Serializer[Any]):
    amount = DecimalString()


class Pairs(ReadOnlyViewSet):
    queryset = Pair.objects.whole()
    serializer_class = PairSerializer
    filterset_class = filters.PairFilter

    notice = step("notice", pairs.give_notice, "A credit event notice, from either side.", TriggerSerializer)
    deliver = step("deliver", pairs.record_delivery, "For operations: what was triggered has been delivered.")


class EventPaymentSerializer(serializers.ModelSerializer[Payment]):
    event = serializers.IntegerField(source="announcement_id")
    contract_id = serializers.CharField(source="contract")
    account = serializers.CharField()
    currency = serializers.CharField()
    total = DecimalString()

    class Meta:
        model = Payment
        exclude = ("announcement", "contract")


class Payments(ListViewSet):
    queryset = Payment.objects.select_related("contract__account", "contract__terms")
    serializer_class = EventPaymentSerializer
    filterset_class = filters.PaymentApiFilter


class RecouponingSerializer(serializers.ModelSerializer[Consent]):
    event = serializers.IntegerField(source="announcement_id")
    member = serializers.CharField()
    product = serializers.CharField(source="terms.credit.label")
    status = serializers.CharField()

    class Meta:
        model = Consent
        fields = ("id", "event", "member", "product", "low_bp", "high_bp", "status")


class Recouponing(ReadOnlyViewSet):
    queryset = Consent.objects.select_related("terms", "member")
    serializer_class = RecouponingSerializer
    filterset_class = filters.ByEvent

    accept = step("accept", recouponing.answer, "It is done on the morning after the last holder accepts.", accept=True)
    reject = step("reject", recouponing.answer, "Every holder then keeps the coupon.", accept=False)


routes = {"events": Events, "events/pairs": Pairs, "events/payments": Payments, "events/recouponing": Recouponing}
