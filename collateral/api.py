from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from collateral import calls, files, filters, services
from collateral.models import Balance, Call, Instruction, Line
from portal import clock
from portal.api.base import Figure, Listing, Resource, valid
from portal.reading.results import Unreadable


class InstructionSerializer(serializers.ModelSerializer[Instruction]):
    account = serializers.CharField()
    entered_by = serializers.CharField()
    authorised_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Instruction
        fields = (
            *("id", "type", "account", "asset", "amount", "value_date", "reference", "status", "reason"),
            *("entered_by", "entered_at", "authorised_by", "authorised_at", "closed_at"),
        )


class NewInstructionSerializer(serializers.Serializer[Any]):
    type = serializers.CharField(max_length=20, help_text="`deposit` or `withdrawal`.")
    account = serializers.CharField(max_length=32)
    asset = serializers.CharField(max_length=12)
    amount = Figure()
    to_account = serializers.CharField(required=False, allow_blank=True, allow_null=True, max_length=32)
    value_date = serializers.DateField(required=False, allow_null=True)
    reference = serializers.CharField(required=False, allow_blank=True, allow_null=True, max_length=100)

    def validate_type(self, text: str) -> object:
        try:
            return files.TYPE.read(text)
        except Unreadable as fault:
            raise serializers.ValidationError(fault.message) from fault


class ReasonSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(allow_blank=True, default="", help_text="Needed. The member reads it.")


class Instructions(Resource):
    queryset = Instruction.objects.select_related("account", "entered_by", "authorised_by")
    serializer_class = InstructionSerializer
    filterset_class = filters.InstructionFilter

    @extend_schema(request=NewInstructionSerializer, responses={201: InstructionSerializer})
    def create(self, request: Request) -> Response:
        """Enter an instruction. A withdrawal reserves its amount at once."""
        return self.answer(
            services.enter(**valid(NewInstructionSerializer, request), actor=self.user, now=clock.now()), 201
        )

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def authorise(self, request: Request, pk: str) -> Response:
        """For an authoriser of the member who did not enter it."""
        return self._step(pk)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        """For treasury. It posts to the ledger."""
        return self._step(pk)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def reject(self, request: Request, pk: str) -> Response:
        """For treasury."""
        return self._step(pk, **valid(ReasonSerializer, request))

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        """For the member, until it is approved."""
        return self._step(pk)

    def _step(self, pk: str, **fields: str) -> Response:
        return self.answer(
            services.STEPS[self.action](instruction_id=int(pk), actor=self.user, now=clock.now(), **fields)
        )


class BalanceSerializer(serializers.ModelSerializer[Balance]):
    account = serializers.CharField()
    available = Figure()

    class Meta:
        model = Balance
        fields = ("account", "asset", "amount", "reserved", "available")


class Balances(Listing):
    queryset = Balance.objects.select_related("account")
    serializer_class = BalanceSerializer
    filterset_class = filters.BalanceFilter
    ordering = "id"


class LineSerializer(serializers.ModelSerializer[Line]):
    account = serializers.CharField(allow_null=True)
    at = serializers.DateTimeField(source="entry.at")
    value_date = serializers.DateField(source="entry.value_date")
    narrative = serializers.CharField(source="entry.narrative")

    class Meta:
        model = Line
        fields = ("entry", "at", "value_date", "book", "account", "asset", "amount", "narrative")


class Lines(Listing):
    queryset = Line.objects.select_related("entry", "account")
    serializer_class = LineSerializer
    filterset_class = filters.LineFilter


class CallSerializer(serializers.ModelSerializer[Call]):
    account = serializers.CharField()

    class Meta:
        model = Call
        fields = (
            "id",
            "day",
            "round",
            "purpose",
            "account",
            "asset",
            "amount",
            "issued_at",
            "due_at",
            "status",
            "closed_at",
        )


class Calls(Resource):
    queryset = Call.objects.select_related("account")
    serializer_class = CallSerializer
    filterset_class = filters.CallFilter

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        """For treasury, once the money has moved. It posts to the ledger."""
        return self.answer(calls.confirm(call_ids=[int(pk)], actor=self.user, now=clock.now())[0])


routes = {
    "collateral/instructions": Instructions,
    "collateral/balances": Balances,
    "collateral/ledger": Lines,
    "collateral/calls": Calls,
}
