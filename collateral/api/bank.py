from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from collateral.forms import BreakFilter
from collateral.models import Break, PaymentFile
from collateral.selectors import bank
from collateral.serializers.bank import BreakSerializer, DaySerializer, MovementsSerializer, PaymentFileSerializer
from collateral.services import payment_files
from portal import calendars, clock
from portal.api.base import ListViewSet, ReadOnlyViewSet, ScopedViewSet
from portal.web import downloads


class Movements(ScopedViewSet):
    serializer_class = MovementsSerializer
    filter_backends = ()

    @extend_schema(parameters=[DaySerializer])
    def list(self, request: Request) -> Response:
        """The house's cash at bank on one value date. It is empty for all but staff."""
        asked = DaySerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        day = asked.validated_data.get("date", calendars.business_date(clock.now()))
        found = bank.movements(day) if self.user.is_house_staff else []
        return Response({"results": MovementsSerializer(found, many=True).data, "next": None})


class PaymentFiles(ReadOnlyViewSet):
    queryset = PaymentFile.objects.select_related("made_by")
    serializer_class = PaymentFileSerializer

    @extend_schema(request=None, responses={201: PaymentFileSerializer})
    def create(self, request: Request) -> Response:
        """For treasury. It puts every approved payment that is in no file yet into a pain.001."""
        return self.answer(payment_files.make_payment_file(actor=self.user, now=clock.now()), 201)

    @extend_schema(responses={(200, "application/xml"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        file = payment_files.fetch_payment_file(int(pk), actor=self.user, now=clock.now())
        return downloads.stored(f"{file}.xml", file.blob, "application/xml")


class Breaks(ListViewSet):
    """Where statements and the ledger differ. To reconcile one, upload it as the kind `statement`."""

    queryset = Break.objects.all()
    serializer_class = BreakSerializer
    filterset_class = BreakFilter


routes = {"movements": Movements, "payment-files": PaymentFiles, "breaks": Breaks}
