from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.porting import files
from clearing.porting.forms import TransferFilter
from clearing.porting.models import Transfer
from clearing.porting.selectors.transfers import TransferForReader
from clearing.porting.serializers import (
    CarrierResponseSerializer,
    ReceiverConsentSerializer,
    SignatureSerializer,
    TransferFormSerializer,
    TransferSerializer,
)
from clearing.porting.services import requests, responses
from portal import clock
from portal.api.base import ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step
from portal.web import downloads


class Transfers(ReadOnlyViewSet):
    queryset = Transfer.objects.whole().prefetch_related("responses")
    serializer_class = TransferSerializer
    filterset_class = TransferFilter

    @extend_schema(request={"multipart/form-data": TransferFormSerializer}, responses={201: TransferSerializer})
    def create(self, request: Request) -> Response:
        """The form with its first signature, and `consent`; or for an early termination, the two notices."""
        return self.answer(
            requests.enter(**validated_fields(TransferFormSerializer, request), actor=self.user, now=clock.now()), 201
        )

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def contracts(self, request: Request, pk: str) -> HttpResponseBase:
        """For the receiving member, it has no rows until 10:00 on Day 1."""
        return downloads.table(
            f"transfer-{pk}", "csv", files.CONTRACT_COLUMNS, TransferForReader(self.get_object(), self.user).rows()
        )

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True, url_path="documents/(?P<purpose>[a-z_]+)")
    def document(self, request: Request, pk: str, purpose: str) -> HttpResponseBase:
        found = get_object_or_404(self.get_object().documents, purpose=purpose)
        return downloads.stored(str(found), found.blob)

    sign = step("sign", requests.sign, "The second signature, by an authoriser.", SignatureSerializer)
    verify = step("verify", requests.verify, "For operations. An omnibus account's transfer waits for this.")
    respond = step(
        "respond", responses.enter, "For the carrying member, with its first signature.", CarrierResponseSerializer
    )
    sign_response = step("sign-response", responses.sign, "By 12:00 on Day 2.", SignatureSerializer)
    consent = step(
        "consent", requests.consent, "For the receiver's authoriser, by 17:00 on Day 2.", ReceiverConsentSerializer
    )
    cancel = step("cancel", requests.cancel, "For the receiver until it consents, or operations.", GroundSerializer)
    effect = step(
        "effect", requests.carry_out_by_hand, "For operations: an early termination, or a defaulter's client."
    )


routes = {"porting/transfers": Transfers}
