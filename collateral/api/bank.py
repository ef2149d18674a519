from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from collateral import filters
from collateral.bank import services
from collateral.models import Break, PaymentFile
from portal import calendars, clock
from portal.api.base import DecimalString, ListViewSet, ReadOnlyViewSet, ScopedViewSet
from portal.web import downloads


class DaySerializer(serializers.Serializer[Any]):
    date = serializers.DateField(required=False, help_text="Default: today.")


class MovementsSerializer(serializers.Serializer[Any]):
    currency = serializers.CharField()
    opening = DecimalString()
    received = DecimalString()
    paid = DecimalString()
    closing = DecimalString()
    to_receive = DecimalString()
    to_pay = DecimalString()
    expected = DecimalString()


class Movements(ScopedViewSet):
    serializer_class = MovementsSerializer
    filter_backends = ()

    @extend_schema(parameters=[DaySerializer])
    def list(self, request: Request) -> Response:
        """The house's cash at bank on one value date. It is empty for all but staff."""
        asked = DaySerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        day = asked.validated_data.get("date", calendars.business_date(clock.now()))
        found = services.movements(day) if self.user.is_house_staff else []
        return Response({"results": MovementsSerializer(found, many=True).data, "next": None})


class PaymentFileSerializer(serializers.ModelSerializer[PaymentFile]):
    made_by = serializers.CharField()

    class Meta:
        model = PaymentFile
        fields = ("id", "made_at", "made_by", "count")


class PaymentFiles(ReadOnlyViewSet):
    queryset = PaymentFile.objects.select_related("made_by")
    serializer_class = PaymentFileSerializer

    @extend_schema(request=None, responses={201: PaymentFileSerializer})
    def create(self, request: Request) -> Response:
        """For treasury. It puts every approved payment that is in no file yet into a pain.001."""
        return self.answer(services.make_payment_file(actor=self.user, now=clock.now()), 201)

    @extend_schema(responses={(200, "application/xml"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        file = services.fetch_payment_file(int(pk), actor=self.user, now=clock.now())
        return downloads.stored(f"{file}.xml", file.blob, "application/xml")


class BreakSerializer(serializers.ModelSerializer[Break]):
    class Meta:
        model = Break
        fields = ("id", "upload", "kind", "currency", "value_date", "reference", "at_bank", "in_ledger", "is_open")


class Breaks(ListViewSet):
    """Where statements and the ledger differ. To reconcile one, upload it as the kind `statement`."""

    queryset = Break.objects.all()
    serializer_class = BreakSerializer
    filterset_class = filters.BreakFilter


routes = {"movements": Movements, "payment-files": PaymentFiles, "breaks": Breaks}
