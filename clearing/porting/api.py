from typing import Any

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.porting import progress, requests, responses, rules, sight
from clearing.porting.forms import TransferFilter
from clearing.porting.models import Transfer
from clearing.porting.sight import Sight
from portal import clock
from portal.api.base import DecimalString, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, MilestoneSerializer, step
from portal.web import downloads


class SignatureSerializer(serializers.Serializer[Any]):
    position = serializers.CharField(max_length=100, help_text="The signatory's, in the firm.")


class TransferFormSerializer(SignatureSerializer):
    kind = serializers.ChoiceField(Transfer.Kind.values)
    from_account = serializers.CharField(max_length=32)
    to_account = serializers.CharField(max_length=32, default="")
    client = serializers.CharField(max_length=300, default="", help_text="For an omnibus account, who is moving.")
    with_assets = serializers.BooleanField(default=False)
    contract_ids = serializers.ListField(child=serializers.CharField(max_length=20), default=list)
    consent = serializers.FileField(required=False)
    termination_notice = serializers.FileField(required=False)
    intention_notice = serializers.FileField(required=False)


class CarrierResponseSerializer(SignatureSerializer):
    grounds = serializers.ListField(child=serializers.ChoiceField(list(rules.GROUNDS)), default=list)
    assets = serializers.DictField(
        child=DecimalString(), default=dict, help_text="An FCM's schedule, by currency or ISIN."
    )
    position = serializers.CharField(max_length=100, write_only=True)
    signed_at = serializers.DateTimeField(read_only=True, allow_null=True)


class ReceiverConsentSerializer(serializers.Serializer[Any]):
    declined_assets = serializers.ListField(child=serializers.CharField(max_length=20), default=list)


class TransferSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    kind = serializers.CharField()
    status = serializers.CharField()
    client = serializers.CharField()
    from_account = serializers.CharField()
    to_account = serializers.CharField(help_text="The carrying member gets the receiving member's code.")
    with_assets = serializers.BooleanField()
    day_zero = serializers.DateField()
    signed_at = serializers.DateTimeField(allow_null=True)
    verified_at = serializers.DateTimeField(allow_null=True)
    consented_at = serializers.DateTimeField(allow_null=True)
    assets = serializers.DictField(child=DecimalString(), help_text="Those offered; once it is done, those that moved.")
    declined_assets = serializers.ListField(child=serializers.CharField())
    estimate = serializers.DictField(
        child=DecimalString(), help_text="For the receiver: `before`, `after` and `lacking`."
    )
    response = CarrierResponseSerializer(allow_null=True, help_text="For the carrier.")
    reason = serializers.CharField()
    timeline = MilestoneSerializer(many=True)

    def to_representation(self, transfer: Transfer) -> dict[str, Any]:
        seen = Sight(transfer, self.context["request"].user)
        own = {name: getattr(seen, name) for name in ("to_account", "estimate", "response", "reason")}
        own["timeline"] = progress.milestones(transfer, self.context["calendar"](), self.context["now"]())
        return super().to_representation(vars(transfer) | own | {"from_account": transfer.source})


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
        return downloads.table(f"transfer-{pk}", "csv", sight.COLUMNS, Sight(self.get_object(), self.user).rows())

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
    effect = step("effect", requests.carry_out, "For operations: an early termination, or a defaulter's client.")


routes = {"porting/transfers": Transfers}
