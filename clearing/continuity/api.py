from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.continuity.models import Circular, Incident, MailedOrder
from clearing.continuity.selectors import centre_holidays
from clearing.continuity.serializers import (
    CircularBody,
    CircularSerializer,
    ExtensionBody,
    HolidayQuery,
    HolidaySerializer,
    IncidentBody,
    IncidentSerializer,
    MailBody,
    MailedOrderSerializer,
)
from clearing.continuity.services import circulars, extensions, incidents, mailed_orders
from portal import clock
from portal.api.base import ReadOnlyViewSet, ScopedViewSet, validated_fields
from portal.api.paging import OnePage
from portal.api.steps import GroundSerializer, creation, removal, step
from portal.models import House


class Circulars(ReadOnlyViewSet):
    queryset = Circular.objects.all()
    serializer_class = CircularSerializer

    create = creation(circulars.publish, "For staff. Every user is told, by e-mail too.", CircularBody)
    resolve = step("resolve", circulars.take_down, "Take its banner down.")

    @extend_schema(request=ExtensionBody, responses={201: CircularSerializer})
    @action(["post"], detail=False)
    def extend(self, request: Request) -> Response:
        """For operations: extend one of today's deadlines, and say so."""
        return self.answer(
            extensions.extend(**validated_fields(ExtensionBody, request), actor=self.user, now=clock.now()), 201
        )


class Incidents(ReadOnlyViewSet):
    queryset = Incident.objects.select_related("member")
    serializer_class = IncidentSerializer

    create = creation(incidents.report, "Operations names the `member`.", IncidentBody)
    reply = step("reply", incidents.answer, "For staff.", GroundSerializer)
    resolve = step("resolve", incidents.resolve, "It is over.")


class MailedOrders(ReadOnlyViewSet):
    queryset = MailedOrder.objects.select_related("member")
    serializer_class = MailedOrderSerializer

    create = creation(mailed_orders.enter, "For operations, as multipart.", MailBody)
    destroy = removal(mailed_orders.withdraw)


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
        days = centre_holidays.in_year(query.validated_data["centre"], year)
        return self.get_paginated_response(self.get_serializer(days, many=True).data)


routes = {
    "holidays": Holidays,
    "clearing-notices": Circulars,
    "incidents": Incidents,
    "mailed-orders": MailedOrders,
}
