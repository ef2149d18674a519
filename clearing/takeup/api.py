from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.takeup import services
from clearing.takeup.filters import ConsentFilter
from clearing.takeup.models import Consent
from portal import access, clock
from portal.api.base import ComputedList, DecimalString, ReadOnlyViewSet, validated_fields
from portal.api.steps import step
from portal.filters import AccountFilter


class ConsentSerializer(serializers.ModelSerializer[Consent]):
    trade_id = serializers.CharField(source="trade.reference")
    trade_status = serializers.CharField(source="trade.status")
    account = serializers.CharField()
    status = serializers.CharField()
    direction = serializers.CharField()
    notional = DecimalString(source="trade.notional")
    currency = serializers.CharField(source="trade.currency")
    is_automatic = serializers.BooleanField()

    class Meta:
        model = Consent
        fields = (
            *("id", "trade", "trade_id", "trade_status", "account", "direction", "notional", "currency"),
            *("status", "is_automatic", "due_at", "answered_at"),
        )


class ConsentsSerializer(serializers.Serializer[Any]):
    ids = serializers.ListField(child=serializers.IntegerField(min_value=0, max_value=10**18), max_length=2000)
    accept = serializers.BooleanField()


def _answer(pk: int, **fields: Any) -> None:
    services.answer(consent_ids=[pk], **fields)


class Consents(ReadOnlyViewSet):
    """A request for each client leg. `trade_status` says what then became of the trade."""

    queryset = services.consents()
    serializer_class = ConsentSerializer
    filterset_class = ConsentFilter

    accept = step("accept", _answer, "Take the leg up.", accept=True)
    reject = step("reject", _answer, "This rejects the trade.", accept=False)

    @extend_schema(request=ConsentsSerializer, responses=ConsentSerializer(many=True))
    @action(["post"], detail=False, pagination_class=None, filter_backends=())
    def bulk(self, request: Request) -> Response:
        """One answer for all of them, or for none."""
        fields = validated_fields(ConsentsSerializer, request)
        services.answer(consent_ids=fields["ids"], accept=fields["accept"], actor=self.user, now=clock.now())
        return Response(ConsentSerializer(self.get_queryset().filter(pk__in=fields["ids"]), many=True).data)


class TakeUpSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(read_only=True)
    client = serializers.CharField(read_only=True)
    trading_code = serializers.CharField(read_only=True)
    intraday = serializers.BooleanField(help_text="Whether trades and allocations are taken up automatically.")
    backloading = serializers.BooleanField()


class Settings(ComputedList):
    queryset = services.client_accounts()
    serializer_class = TakeUpSerializer
    filterset_class = AccountFilter
    lookup_url_kwarg = "account"
    ordering = "code"
    work_out = staticmethod(lambda accounts, today: services.with_settings(accounts))

    def retrieve(self, request: Request, account: str) -> Response:
        return self.answer(services.with_settings([access.find(self.queryset, self.user, code=account.upper())])[0])

    def update(self, request: Request, account: str) -> Response:
        """For an authoriser. It applies at once, to all the accounts of this one's client."""
        services.configure(
            account=account, **validated_fields(TakeUpSerializer, request), actor=self.user, now=clock.now()
        )
        return self.retrieve(request, account)


routes = {"take-up/consents": Consents, "take-up/settings": Settings}
