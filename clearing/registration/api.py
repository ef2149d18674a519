from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.registration import forms
from clearing.registration.serializers import (
    AffirmManySerializer,
    AffirmSerializer,
    DeclineManySerializer,
    DeclineSerializer,
    TradeSerializer,
)
from clearing.registration.services import affirmation, take_up
from clearing.takeup.forms import ConsentFilter
from clearing.takeup.selectors import consents
from clearing.takeup.serializers import ConsentSerializer, ConsentsSerializer
from clearing.trades.models import Trade
from portal import clock
from portal.api.base import ReadOnlyViewSet, validated_fields
from portal.api.steps import step


class Trades(ReadOnlyViewSet):
    queryset = Trade.objects.for_display()
    serializer_class = TradeSerializer
    filterset_class = forms.TradeFilter

    @extend_schema(request=AffirmSerializer)
    @action(["post"], detail=True)
    def affirm(self, request: Request, pk: str) -> Response:
        """Agree to a trade that the other member submitted, and so clear it. If it lacks cover, it is rejected: 409."""
        fields = validated_fields(AffirmSerializer, request)
        (trade,) = affirmation.affirm(trade_ids=[int(pk)], **fields, actor=self.user, now=clock.now())
        if trade.status == Trade.Status.REJECTED:
            # It is answered and not raised, since the rejection stands.
            return Response({"code": "failed_check", "message": trade.reason_for(self.user)}, 409)
        return self.answer(trade)

    @extend_schema(request=DeclineSerializer)
    @action(["post"], detail=True)
    def decline(self, request: Request, pk: str) -> Response:
        """Turn down a waiting trade, or withdraw one that you submitted."""
        fields = validated_fields(DeclineSerializer, request)
        (trade,) = affirmation.decline(trade_ids=[int(pk)], **fields, actor=self.user, now=clock.now())
        return self.answer(trade)

    @extend_schema(request=AffirmManySerializer, responses=TradeSerializer(many=True))
    @action(["post"], detail=False, url_path="bulk-affirm", pagination_class=None, filter_backends=())
    def bulk_affirm(self, request: Request) -> Response:
        """Affirm all these trades, or none, onto one desk. Each one's `status` says what then became of it."""
        fields = validated_fields(AffirmManySerializer, request)
        trade_ids = fields.pop("ids")
        affirmation.affirm(trade_ids=trade_ids, **fields, actor=self.user, now=clock.now())
        return self._answer_with(trade_ids)

    @extend_schema(request=DeclineManySerializer, responses=TradeSerializer(many=True))
    @action(["post"], detail=False, url_path="bulk-decline", pagination_class=None, filter_backends=())
    def bulk_decline(self, request: Request) -> Response:
        """Decline or withdraw all these trades, or none."""
        fields = validated_fields(DeclineManySerializer, request)
        trade_ids = fields.pop("ids")
        affirmation.decline(trade_ids=trade_ids, **fields, actor=self.user, now=clock.now())
        return self._answer_with(trade_ids)

    def _answer_with(self, trade_ids: list[int]) -> Response:
        trades = self.get_queryset().filter(pk__in=trade_ids).order_by("pk")
        return Response(self.get_serializer(trades, many=True).data)


def _answer(pk: int, **fields: Any) -> None:
    take_up.answer(consent_ids=[pk], **fields)


class Consents(ReadOnlyViewSet):
    """A request for each client leg. `trade_status` says what then became of the trade."""

    queryset = consents.for_display()
    serializer_class = ConsentSerializer
    filterset_class = ConsentFilter

    accept = step("accept", _answer, "Take the leg up.", accept=True)
    reject = step("reject", _answer, "This rejects the trade.", accept=False)

    @extend_schema(request=ConsentsSerializer, responses=ConsentSerializer(many=True))
    @action(["post"], detail=False, pagination_class=None, filter_backends=())
    def bulk(self, request: Request) -> Response:
        """One answer for all of them, or for none."""
        fields = validated_fields(ConsentsSerializer, request)
        take_up.answer(consent_ids=fields["ids"], accept=fields["accept"], actor=self.user, now=clock.now())
        return Response(ConsentSerializer(self.get_queryset().filter(pk__in=fields["ids"]), many=True).data)


routes = {"trades": Trades, "take-up/consents": Consents}
