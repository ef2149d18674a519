from collections.abc import Callable
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from collateral import calls, details, drafting, effects, files, filters, services
from collateral.models import Call, Details, Instruction
from portal import access, calendars, clock
from portal.api.base import DecimalString, ReadOnlyViewSet, validated_fields
from portal.errors import Conflict
from portal.reading.results import Unreadable
from portal.roles import INSTRUCTORS

STEP_FIELDS = ("status", "reason", "entered_by", "entered_at", "authorised_by", "authorised_at", "closed_at")


class ReasonSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(allow_blank=True, default="", help_text="Needed to reject. The member reads it.")


class Steps(ReadOnlyViewSet):
    """The routes of whatever one user enters, another authorises and treasury approves."""

    take: Callable[..., object]

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def authorise(self, request: Request, pk: str) -> Response:
        """For an authoriser of the member who did not enter it."""
        return self.answer(self.take(int(pk)))

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        """For treasury. It is checked again, and takes effect."""
        return self.answer(self.take(int(pk)))

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def reject(self, request: Request, pk: str) -> Response:
        """For treasury."""
        return self.answer(self.take(int(pk), **validated_fields(ReasonSerializer, request)))

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        """For the member, until it is approved."""
        return self.answer(self.take(int(pk)))


class InstructionSerializer(serializers.ModelSerializer[Instruction]):
    account = serializers.CharField()
    to_account = serializers.CharField(allow_null=True)
    entered_by = serializers.CharField()
    authorised_by = serializers.CharField(allow_null=True)
    payment_reference = serializers.CharField()

    class Meta:
        model = Instruction
        fields = (
            *("id", "type", "account", "asset", "amount", "to_account", "new_asset", "new_amount", "value_date"),
            *("reference", "payment_reference", "duplicate_of", *STEP_FIELDS),
        )


class NewInstructionSerializer(serializers.Serializer[Any]):
    type = serializers.CharField(max_length=20, help_text="`deposit`, `withdrawal`, `transfer` or `substitution`.")
    account = serializers.CharField(max_length=32)
    asset = serializers.CharField(max_length=12)
    amount = DecimalString()
    to_account = serializers.CharField(required=False, allow_blank=True, allow_null=True, max_length=32)
    new_asset = serializers.CharField(required=False, allow_blank=True, allow_null=True, max_length=12)
    new_amount = DecimalString(required=False, allow_null=True)
    value_date = serializers.DateField(required=False, allow_null=True)
    reference = serializers.CharField(required=False, allow_blank=True, allow_null=True, max_length=100)

    def validate_type(self, text: str) -> object:
        try:
            return files.TYPE.read(text)
        except Unreadable as fault:
            raise serializers.ValidationError(fault.message) from fault


class LegSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    asset = serializers.CharField()
    amount = DecimalString(help_text="Positive when it comes in.")
    currency = serializers.CharField(help_text="Of the values, and of `room`.")
    market_value = DecimalString(allow_null=True)
    haircut_pct = DecimalString(allow_null=True)
    value = DecimalString(allow_null=True, help_text="After haircuts.")
    why_unvalued = serializers.CharField(help_text="Empty unless the two values are null.")
    most_out = DecimalString()
    group = serializers.CharField()
    room = DecimalString(allow_null=True, help_text="Under the group's concentration limit.")


class ChangeSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField()
    before = DecimalString(allow_null=True)
    after = DecimalString(allow_null=True)


class CoverEffectSerializer(serializers.Serializer[Any]):
    legs = LegSerializer(many=True)
    excess = ChangeSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField())


class BulkSerializer(ReasonSerializer):
    step = serializers.ChoiceField(["authorise", "approve", "reject", "cancel"])
    ids = serializers.ListField(child=serializers.IntegerField(min_value=1, max_value=10**18), max_length=1000)


class BulkResultSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    status = serializers.CharField()
    code = serializers.CharField(allow_null=True, help_text="Of its refusal.")
    message = serializers.CharField(allow_null=True)


class Instructions(Steps):
    """Deposits, withdrawals, transfers and substitutions."""

    queryset = Instruction.objects.whole()
    serializer_class = InstructionSerializer
    filterset_class = filters.InstructionFilter

    def take(self, pk: int, reason: str = "") -> Instruction:
        return services.step(self.action, instruction_id=pk, reason=reason, actor=self.user, now=clock.now())

    @extend_schema(request=NewInstructionSerializer, responses={201: InstructionSerializer})
    def create(self, request: Request) -> Response:
        """Enter an instruction. What is to leave is reserved at once."""
        return self.answer(
            services.enter(**validated_fields(NewInstructionSerializer, request), actor=self.user, now=clock.now()), 201
        )

    @extend_schema(request=NewInstructionSerializer, responses=CoverEffectSerializer)
    @action(["post"], detail=False, filter_backends=(), pagination_class=None)
    def preview(self, request: Request) -> Response:
        """What an instruction would do to cover. It enters nothing."""
        access.require(self.user, INSTRUCTORS, "enter an instruction")
        return _effect(
            drafting.draft(**validated_fields(NewInstructionSerializer, request), actor=self.user, now=clock.now())
        )

    @extend_schema(responses=CoverEffectSerializer)
    @action(["get"], detail=True)
    def effect(self, request: Request, pk: str) -> Response:
        """What an open instruction would do to cover if it were approved now."""
        if not (instruction := self.get_object()).is_open:
            raise Conflict("wrong_status", f"{instruction} is {instruction.status}.")
        return _effect(instruction)

    @extend_schema(request=BulkSerializer, responses=BulkResultSerializer(many=True))
    @action(["post"], detail=False, filter_backends=(), pagination_class=None)
    def bulk(self, request: Request) -> Response:
        """Take one step for several instructions. Each stands or falls alone."""
        asked = validated_fields(BulkSerializer, request)
        outcomes = services.step_each(
            asked["step"], instruction_ids=asked["ids"], reason=asked["reason"], actor=self.user, now=clock.now()
        )
        return Response(
            [
                {"id": each.pk, "status": each.status, "code": why and why.code, "message": why and why.message}
                for each, why in outcomes.items()
            ]
        )


def _effect(instruction: Instruction) -> Response:
    return Response(CoverEffectSerializer(effects.of([instruction], calendars.local_date(clock.now()))[0]).data)


class DetailsSerializer(serializers.ModelSerializer[Details]):
    member = serializers.CharField()
    entered_by = serializers.CharField()
    authorised_by = serializers.CharField(allow_null=True)
    is_in_force = serializers.BooleanField()

    class Meta:
        model = Details
        fields = ("id", "member", "side", "asset", "holder", "iban", "bic", "is_in_force", *STEP_FIELDS)


class NewDetailsSerializer(serializers.Serializer[Any]):
    side = serializers.ChoiceField(Details.Side.choices)
    asset = serializers.CharField(max_length=3)
    holder = serializers.CharField(max_length=140)
    iban = serializers.CharField(max_length=50)
    bic = serializers.CharField(max_length=20)


class AllDetails(Steps):
    """Standing settlement details. Once treasury has approved them, their status is `settled`."""

    queryset = details.with_standing()
    serializer_class = DetailsSerializer
    filterset_class = filters.DetailsFilter

    def take(self, pk: int, reason: str = "") -> Details:
        details.step(self.action, details_id=pk, reason=reason, actor=self.user, now=clock.now())
        return details.with_standing().get(pk=pk)

    @extend_schema(request=NewDetailsSerializer, responses={201: DetailsSerializer})
    def create(self, request: Request) -> Response:
        entered = details.enter(**validated_fields(NewDetailsSerializer, request), actor=self.user, now=clock.now())
        return self.answer(details.with_standing().get(pk=entered.pk), 201)


class CallSerializer(serializers.ModelSerializer[Call]):
    account = serializers.CharField()
    standing = serializers.CharField(help_text="Its status, or for one that is due, `missed` or `withheld`.")
    payment_reference = serializers.CharField()
    pay_to_iban = serializers.CharField(help_text="The house's account. Empty when the house pays.")
    pay_to_bic = serializers.CharField()

    class Meta:
        model = Call
        fields = (
            *("id", "day", "round", "purpose", "account", "asset", "amount", "payment_reference"),
            *("issued_at", "due_at", "status", "standing", "missed_at", "closed_at", "pay_to_iban", "pay_to_bic"),
        )


class SandboxBankSerializer(serializers.Serializer[Any]):
    bank_pays = serializers.BooleanField()


class Calls(ReadOnlyViewSet):
    queryset = calls.with_standing()
    serializer_class = CallSerializer
    filterset_class = filters.CallFilter

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        """For treasury, once the money has come or may go. It posts to the ledger."""
        return self.answer(calls.confirm(call_ids=[int(pk)], actor=self.user, now=clock.now())[0])

    @extend_schema(request=SandboxBankSerializer, responses=SandboxBankSerializer)
    @action(["post"], detail=False, filter_backends=(), pagination_class=None)
    def rehearse(self, request: Request) -> Response:
        """In a sandbox, whether your member's bank pays its calls by itself."""
        asked = validated_fields(SandboxBankSerializer, request)
        calls.rehearse_failure(**asked, actor=self.user, now=clock.now())
        return Response(asked)


routes = {"instructions": Instructions, "details": AllDetails, "calls": Calls}
