from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.continuity import bodies, circulars, holidays, incidents, tax
from clearing.continuity.models import Circular, Incident, MailedOrder, TaxForm
from collateral import corrections
from collateral.models import Correction
from portal import calendars, clock
from portal.api.base import ReadOnlyViewSet, ScopedViewSet, validated_fields
from portal.api.paging import OnePage
from portal.api.steps import GroundSerializer, creation, removal, step
from portal.models import House
from portal.web import downloads


class CircularSerializer(serializers.ModelSerializer[Circular]):
    class Meta:
        model = Circular
        fields = "__all__"


class Circulars(ReadOnlyViewSet):
    queryset = Circular.objects.all()
    serializer_class = CircularSerializer

    create = creation(circulars.publish, "For staff. Every user is told, by e-mail too.", bodies.CircularBody)
    resolve = step("resolve", circulars.take_down, "Take its banner down.")

    @extend_schema(request=bodies.ExtensionBody, responses={201: CircularSerializer})
    @action(["post"], detail=False)
    def extend(self, request: Request) -> Response:
        """For operations: extend one of today's deadlines, and say so."""
        return self.answer(
            incidents.extend(**validated_fields(bodies.ExtensionBody, request), actor=self.user, now=clock.now()), 201
        )


class IncidentSerializer(serializers.ModelSerializer[Incident]):
    member = serializers.CharField()
    status = serializers.CharField()

    class Meta:
        model = Incident
        fields = "__all__"


class Incidents(ReadOnlyViewSet):
    queryset = Incident.objects.select_related("member")
    serializer_class = IncidentSerializer

    create = creation(incidents.report, "Operations names the `member`.", bodies.IncidentBody)
    reply = step("reply", incidents.answer, "For staff.", GroundSerializer)
    resolve = step("resolve", incidents.resolve, "It is over.")


class MailedOrderSerializer(serializers.ModelSerializer[MailedOrder]):
    member = serializers.CharField()

    class Meta:
        model = MailedOrder
        fields = ("id", "member", "filename", "received_at", "day", "upload")


class MailedOrders(ReadOnlyViewSet):
    queryset = MailedOrder.objects.select_related("member")
    serializer_class = MailedOrderSerializer

    create = creation(incidents.enter_mail, "For operations, as multipart.", bodies.MailBody)
    destroy = removal(incidents.withdraw_mail)


class TaxFormSerializer(serializers.ModelSerializer[TaxForm]):
    member = serializers.CharField()

    class Meta:
        model = TaxForm
        exclude = ("blob", "extension")


def tax_file(form: TaxForm) -> HttpResponseBase:
    if form.blob is None:
        raise Http404("It has not been provided yet.")
    return downloads.stored(f"tax-form-{form.pk}.{form.extension}", form.blob)


class TaxForms(ReadOnlyViewSet):
    queryset = TaxForm.objects.select_related("member")
    serializer_class = TaxFormSerializer

    create = creation(tax.request, "Ask the other side for one. Staff name the `member`.", bodies.TaxRequestBody)
    provide = step("provide", tax.provide, "As multipart.", bodies.TaxFileBody)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        return tax_file(self.get_object())


class CorrectionSerializer(serializers.ModelSerializer[Correction]):
    account = serializers.CharField()
    currency = serializers.CharField(source="asset_id")
    status = serializers.CharField()

    class Meta:
        model = Correction
        fields = ("id", "account", "currency", "amount", "reason", "status", "closed_at")


class Corrections(ReadOnlyViewSet):
    queryset = Correction.objects.select_related("account")
    serializer_class = CorrectionSerializer

    create = creation(corrections.enter, "For treasury or operations.", bodies.CorrectionBody)
    approve = step("approve", corrections.close, "By somebody else. It is posted, and paid or called.", accept=True)
    reject = step("reject", corrections.close, "Nothing is posted.", accept=False)


class HolidayQuery(serializers.Serializer[Any]):
    centre = serializers.ChoiceField(list(calendars.CENTRES), default=calendars.TARGET)
    year = serializers.IntegerField(
        min_value=calendars.EARLIEST.year, max_value=calendars.LATEST.year, required=False, help_text="This year's."
    )


class HolidaySerializer(serializers.Serializer[Any]):
    centre = serializers.CharField()
    date = serializers.DateField()
    is_holiday = serializers.BooleanField(help_text="False for one that the house has removed.")
    changed_on = serializers.DateField(allow_null=True, help_text="When the house added or removed it.")
    reason = serializers.CharField(allow_blank=True)


class Holidays(ScopedViewSet):
    serializer_class = HolidaySerializer
    pagination_class = OnePage
    filter_backends = ()

    @extend_schema(parameters=[HolidayQuery])
    def list(self, request: Request) -> Response:
        """One business centre's weekday holidays in one year."""
        query = HolidayQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        year = query.validated_data.get("year") or House.today().year
        days = holidays.of_year(query.validated_data["centre"], year)
        return self.get_paginated_response(self.get_serializer(days, many=True).data)


routes = {
    "holidays": Holidays,
    "clearing-notices": Circulars,
    "incidents": Incidents,
    "mailed-orders": MailedOrders,
    "tax-forms": TaxForms,
    "collateral/corrections": Corrections,
}
