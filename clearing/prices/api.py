from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.prices import cases, contributing, crosses, filters, firm_days, sight
from clearing.prices.files import QuoteRow
from clearing.prices.models import Cross, FirmDay, Fixing, LogLine, Miss, Requirement
from portal import clock
from portal.api.base import DecimalString, ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import step
from portal.errors import Conflict


class CreditSerializer(serializers.Serializer[Any]):
    reference = serializers.CharField()
    maturity_date = serializers.DateField()
    rate_pct = DecimalString(source="coupon_pct")
    currency = serializers.CharField()
    seniority = serializers.CharField()


class RequirementSerializer(serializers.ModelSerializer[Requirement]):
    member = serializers.CharField()
    product = CreditSerializer(source="terms.value")

    class Meta:
        model = Requirement
        fields = ("id", "day", "member", "product", "last_price", "bid", "ask", "is_mid", "quoted_at")


class NewQuoteSerializer(serializers.Serializer[Any]):
    unit = serializers.ChoiceField(["price", "spread"], default="price")
    bid = DecimalString(required=False, max_value=100_000)
    ask = DecimalString(required=False, max_value=100_000)
    mid = DecimalString(required=False, max_value=100_000)
    confirmed = serializers.BooleanField(default=False, source="is_confirmed")


class LogSerializer(serializers.ModelSerializer[LogLine]):
    member = serializers.CharField()
    level = serializers.CharField(help_text="`accepted`, `warning` or `error`.")

    class Meta:
        model = LogLine
        fields = ("id", "member", "at", "product", "level", "message")


class Requirements(ReadOnlyViewSet):
    """What each member must quote, with its last quote in points. A whole file is an upload of the kind `prices`."""

    queryset = Requirement.objects.select_related("terms", "member")
    serializer_class = RequirementSerializer
    filterset_class = filters.ByDay

    @extend_schema(request=NewQuoteSerializer, responses=LogSerializer)
    @action(["post"], detail=True)
    def quote(self, request: Request, pk: str) -> Response:
        required = self.get_object()
        now = clock.now()
        if required.day != contributing.today(now):
            raise Conflict("window_closed", f"This requirement is of {required.day}. Quote against today's.")
        row = QuoteRow(0, required.terms.credit, **validated_fields(NewQuoteSerializer, request))
        (line,) = contributing.submit([row], actor=self.user, now=now)
        if line.level == LogLine.Level.ERROR:
            # It is answered and not raised, since its line in the log stands.
            return Response({"code": "invalid_quote", "message": line.message}, 400)
        return Response(LogSerializer(line).data)


class Log(ListViewSet):
    queryset = LogLine.objects.select_related("member")
    serializer_class = LogSerializer
    filterset_class = filters.LogFilter


class FixingSerializer(serializers.ModelSerializer[Fixing]):
    product = CreditSerializer(source="terms.value")
    source = serializers.CharField(help_text="`contributed` or `composite`.")  # type: ignore[assignment]
    max_width = DecimalString(source="width.points", allow_null=True)
    width_source = serializers.CharField(source="width.source", allow_null=True)

    class Meta:
        model = Fixing
        fields = ("id", "day", "product", "source", "price", "composite", "max_width", "width_source")


class SeenQuoteSerializer(serializers.Serializer[Any]):
    participant = serializers.CharField(help_text="Empty for another member.")
    bid = DecimalString()
    ask = DecimalString()


class Fixings(ReadOnlyViewSet):
    queryset = Fixing.objects.select_related("terms", "width")
    serializer_class = FixingSerializer
    filterset_class = filters.FixingFilter

    @extend_schema(responses=SeenQuoteSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=())
    def quotes(self, request: Request, pk: str) -> Response:
        """As they counted, within the width. A member sees them if it gave one."""
        return Response(SeenQuoteSerializer(sight.quotes(self.get_object(), self.user), many=True).data)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def case(self, request: Request, pk: str) -> Response:
        """For staff: the fixing as a case for `novate calc price-fixing`."""
        return Response(cases.of(self.get_object(), self.user))


class CrossSerializer(serializers.ModelSerializer[Cross]):
    reference = serializers.CharField()
    trade_date = serializers.DateField()
    product = CreditSerializer(source="fixing.terms.value")
    seller = serializers.CharField(help_text="Of protection.")
    buyer = serializers.CharField()
    status = serializers.CharField()

    class Meta:
        model = Cross
        fields = (
            *("id", "reference", "trade_date", "product", "seller", "buyer", "price", "notional", "initial_payment"),
            *("status", "due_at", "sellers_reference", "buyers_reference"),
        )


class ExecutionSerializer(serializers.Serializer[Any]):
    trade_reference = serializers.CharField(max_length=100)


class Crosses(ReadOnlyViewSet):
    queryset = crosses.every()
    serializer_class = CrossSerializer
    filterset_class = filters.CrossFilter

    confirm = step("confirm", crosses.confirm, "Say that you have made the trade.", ExecutionSerializer)


class MissSerializer(serializers.ModelSerializer[Miss]):
    member = serializers.CharField()
    kind = serializers.CharField(help_text="`prices` or `cross`.")

    class Meta:
        model = Miss
        fields = ("id", "member", "day", "kind", "count", "detail")


class Misses(ListViewSet):
    queryset = Miss.objects.select_related("member")
    serializer_class = MissSerializer
    filterset_class = filters.MissFilter


class FirmDaySerializer(serializers.Serializer[Any]):
    date = serializers.DateField()


class FirmDays(ListViewSet):
    """For risk staff: each year's 30."""

    queryset = FirmDay.objects.all()
    serializer_class = FirmDaySerializer
    filterset_class = filters.FirmDayFilter
    ordering = "date"

    def create(self, request: Request) -> Response:
        return self.answer(
            firm_days.choose(**validated_fields(FirmDaySerializer, request), actor=self.user, now=clock.now()), 201
        )


routes = {
    "prices/requirements": Requirements,
    "prices/log": Log,
    "prices/fixings": Fixings,
    "prices/crosses": Crosses,
    "prices/misses": Misses,
    "prices/firm-days": FirmDays,
}
