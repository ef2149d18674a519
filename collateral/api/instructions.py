from collections.abc import Callable

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from collateral.forms import CallFilter, DetailsFilter, InstructionFilter
from collateral.models import Details, Instruction
from collateral.selectors import calls, previews, progress, settlement_details, steps, validation
from collateral.serializers.calls import CallSerializer, SandboxBankSerializer
from collateral.serializers.instructions import (
    ApprovalStageSerializer,
    BulkResultSerializer,
    BulkSerializer,
    CoverEffectSerializer,
    DetailsSerializer,
    InstructionSerializer,
    NewDetailsSerializer,
    NewInstructionSerializer,
    ReasonSerializer,
)
from collateral.services import call_payments, details, instructions, sandbox_banks
from portal import access, calendars, clock
from portal.api.base import ReadOnlyViewSet, validated_fields
from portal.errors import Conflict


class ApprovalViewSet(ReadOnlyViewSet):
    """The routes of whatever one user enters, another authorises and treasury approves."""

    take: Callable[..., object]

    @extend_schema(responses=ApprovalStageSerializer(many=True))
    @action(["get"], detail=True, filter_backends=(), pagination_class=None)
    def progress(self, request: Request, pk: str) -> Response:
        """Its stages: who took each, who is waited for, and by when."""
        return Response(ApprovalStageSerializer(progress.stages(self.get_object(), self.user), many=True).data)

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


class Instructions(ApprovalViewSet):
    """Deposits, withdrawals, transfers and substitutions."""

    queryset = Instruction.objects.whole()
    serializer_class = InstructionSerializer
    filterset_class = InstructionFilter

    def take(self, pk: int, reason: str = "") -> Instruction:
        return instructions.step(self.action, instruction_id=pk, reason=reason, actor=self.user, now=clock.now())

    @extend_schema(request=NewInstructionSerializer, responses={201: InstructionSerializer})
    def create(self, request: Request) -> Response:
        """Enter an instruction. What is to leave is reserved at once."""
        entered = instructions.enter(
            **validated_fields(NewInstructionSerializer, request), actor=self.user, now=clock.now()
        )
        return self.answer(entered, 201)

    @extend_schema(request=NewInstructionSerializer, responses=CoverEffectSerializer)
    @action(["post"], detail=False, filter_backends=(), pagination_class=None)
    def preview(self, request: Request) -> Response:
        """What an instruction would do to cover. It enters nothing."""
        access.require(self.user, steps.ENTERING_ROLES, "enter an instruction")
        return _effect(
            validation.build_instruction(
                **validated_fields(NewInstructionSerializer, request), actor=self.user, now=clock.now()
            )
        )

    @extend_schema(responses=CoverEffectSerializer)
    @action(["get"], detail=True)
    def effect(self, request: Request, pk: str) -> Response:
        """What an open instruction would do to cover if it were approved now."""
        instruction = self.get_object()
        if not instruction.is_open:
            raise Conflict("wrong_status", f"{instruction} is {instruction.status}.")
        return _effect(instruction)

    @extend_schema(request=BulkSerializer, responses=BulkResultSerializer(many=True))
    @action(["post"], detail=False, filter_backends=(), pagination_class=None)
    def bulk(self, request: Request) -> Response:
        """Take one step for several instructions. Each stands or falls alone."""
        asked = validated_fields(BulkSerializer, request)
        outcomes = instructions.step_each(
            asked["step"], instruction_ids=asked["ids"], reason=asked["reason"], actor=self.user, now=clock.now()
        )
        return Response(
            [
                {
                    "id": each.pk,
                    "status": each.status,
                    "code": refusal and refusal.code,
                    "message": refusal and refusal.message,
                }
                for each, refusal in outcomes.items()
            ]
        )


def _effect(instruction: Instruction) -> Response:
    return Response(
        CoverEffectSerializer(previews.effects_on_cover([instruction], calendars.local_date(clock.now()))[0]).data
    )


class AllDetails(ApprovalViewSet):
    """Standing settlement details. Once treasury has approved them, their status is `settled`."""

    queryset = settlement_details.with_standing()
    serializer_class = DetailsSerializer
    filterset_class = DetailsFilter

    def take(self, pk: int, reason: str = "") -> Details:
        details.step(self.action, details_id=pk, reason=reason, actor=self.user, now=clock.now())
        return settlement_details.with_standing().get(pk=pk)

    @extend_schema(request=NewDetailsSerializer, responses={201: DetailsSerializer})
    def create(self, request: Request) -> Response:
        entered = details.enter(**validated_fields(NewDetailsSerializer, request), actor=self.user, now=clock.now())
        return self.answer(settlement_details.with_standing().get(pk=entered.pk), 201)


class Calls(ReadOnlyViewSet):
    queryset = calls.with_standing()
    serializer_class = CallSerializer
    filterset_class = CallFilter

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        """For treasury, once the money has come or may go. It posts to the ledger."""
        return self.answer(call_payments.confirm(call_ids=[int(pk)], actor=self.user, now=clock.now())[0])

    @extend_schema(request=SandboxBankSerializer, responses=SandboxBankSerializer)
    @action(["post"], detail=False, filter_backends=(), pagination_class=None)
    def rehearse(self, request: Request) -> Response:
        """In a sandbox, whether your member's bank pays its calls by itself."""
        asked = validated_fields(SandboxBankSerializer, request)
        sandbox_banks.rehearse_failure(**asked, actor=self.user, now=clock.now())
        return Response(asked)


routes = {"instructions": Instructions, "details": AllDetails, "calls": Calls}
