from datetime import date
from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.compression import elections, opportunities, orders, queries, results
from clearing.compression.filters import RunFilter
from clearing.compression.models import Election, Query, Run
from portal import access, clock
from portal.api.base import ComputedList, DecimalString, ReadOnlyViewSet, ScopedViewSet, validated_fields
from portal.filters import AccountFilter
from portal.models import Account
from portal.uploads.api import UploadSerializer
from portal.web import downloads


class ChoiceSerializer(serializers.Serializer[Any]):
    frequency = serializers.ChoiceField(Election.Frequency.values)
    level = serializers.ChoiceField(Election.Level.values, default="account")
    excluded_desks = serializers.ListField(child=serializers.CharField(max_length=40), default=list, max_length=500)
    blend = serializers.BooleanField(default=False)
    backloading = serializers.ChoiceField(Election.Backloading.values, default="off")
    effective_from = serializers.SerializerMethodField(help_text="Null if the account has never had an election.")

    def get_effective_from(self, election: Election) -> date | None:
        return election.effective_from if election.pk else None


class ElectionSerializer(ChoiceSerializer):
    """The last election made, with the one that is in force today."""

    account = serializers.CharField(read_only=True)
    in_force = serializers.SerializerMethodField()
    next_run = serializers.SerializerMethodField()

    @extend_schema_field(ChoiceSerializer)
    def get_in_force(self, election: Election) -> Any:
        return ChoiceSerializer(self.context["standings"][election.account_id].in_force).data

    def get_next_run(self, election: Election) -> date | None:
        standing: elections.Standing = self.context["standings"][election.account_id]
        return standing.next_run


class Elections(ScopedViewSet):
    queryset = elections.compressible_accounts()
    serializer_class = ElectionSerializer
    filterset_class = AccountFilter
    lookup_url_kwarg = "account"
    ordering = "code"

    def list(self, request: Request) -> Response:
        return self.get_paginated_response(
            self._latest(self.paginate_queryset(self.filter_queryset(self.get_queryset())) or [])
        )

    def retrieve(self, request: Request, account: str) -> Response:
        return Response(self._latest([access.find(Account.objects.all(), self.user, code=account.upper())])[0])

    def update(self, request: Request, account: str) -> Response:
        """Received by 19:00 Paris time, it applies from the next Clearing Day; later, from the one after."""
        elections.elect(
            account=account, **validated_fields(ElectionSerializer, request), actor=self.user, now=clock.now()
        )
        return self.retrieve(request, account)

    def _latest(self, accounts: Any) -> Any:
        standings = elections.standings(accounts, clock.now())
        return ElectionSerializer(
            [each.latest for each in standings.values()], many=True, context={"standings": standings}
        ).data


class RunSerializer(serializers.ModelSerializer[Run]):
    member = serializers.CharField()

    class Meta:
        model = Run
        fields = (
            "id",
            "member",
            "service",
            "kind",
            "status",
            "upload",
            "runs_at",
            "terminated",
            "created",
            "blends",
            "margins",
        )


class TextSerializer(serializers.Serializer[Any]):
    text = serializers.CharField()


class QuerySerializer(serializers.ModelSerializer[Query]):
    class Meta:
        model = Query
        fields = ("id", "run", "text", "raised_at", "answer", "answered_at")


class Queries(ReadOnlyViewSet):
    queryset = Query.objects.all()
    serializer_class = QuerySerializer

    @extend_schema(request=TextSerializer)
    @action(["post"], detail=True, url_path="answer")
    def reply(self, request: Request, pk: str) -> Response:
        """For operations. It closes the query."""
        return self.answer(
            queries.answer(
                query_id=int(pk), **validated_fields(TextSerializer, request), actor=self.user, now=clock.now()
            )
        )


class Runs(ReadOnlyViewSet):
    queryset = Run.objects.select_related("member")
    serializer_class = RunSerializer
    filterset_class = RunFilter

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def results(self, request: Request, pk: str) -> HttpResponseBase:
        """Each contract of each group, and what was done with it."""
        return downloads.table(f"compression-results-{pk}", "csv", results.COLUMNS, results.rows(self.get_object()))

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def proof(self, request: Request, pk: str) -> HttpResponseBase:
        """Margin, and each group's every flow, before and after."""
        return downloads.table(
            f"compression-proof-{pk}", "csv", results.PROOF_COLUMNS, results.proof_rows(self.get_object())
        )

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def skipped(self, request: Request, pk: str) -> HttpResponseBase:
        """Each contract that an automatic run left alone, and why."""
        return downloads.table(
            f"compression-skipped-{pk}", "csv", results.COLUMNS, results.rows(self.get_object(), skipped=True)
        )

    @extend_schema(request=TextSerializer, responses={201: QuerySerializer})
    @action(["post"], detail=True)
    def query(self, request: Request, pk: str) -> Response:
        """Flag a result that does not reconcile."""
        made = queries.flag(
            run_id=int(pk), **validated_fields(TextSerializer, request), actor=self.user, now=clock.now()
        )
        return Response(QuerySerializer(made).data, 201)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        """Take back an order that waits for its cut-off."""
        return self.answer(orders.cancel(run_id=int(pk), actor=self.user, now=clock.now()))


class GainSerializer(serializers.Serializer[Any]):
    contracts = serializers.IntegerField(help_text="How many fewer.")
    gross = serializers.DictField(child=DecimalString(), help_text="The gross notional removed, by currency.")
    fee = DecimalString(help_text="In dollars.")
    fee_after_netting = DecimalString(help_text="What blending costs if the account is netted first, which is free.")
    contracts_after_netting = serializers.IntegerField(help_text="How many fewer there are in all, that way.")


class OpportunitySerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    live = serializers.IntegerField()
    waiting = serializers.IntegerField()
    netting = GainSerializer()
    blending = GainSerializer(allow_null=True, help_text="With netting. Null where it gains no more.")


class SubmissionSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    blend = serializers.BooleanField(default=False)


class Opportunities(ComputedList):
    queryset = elections.compressible_accounts()
    serializer_class = OpportunitySerializer
    filterset_class = AccountFilter
    ordering = "code"
    work_out = staticmethod(lambda accounts, today: opportunities.find(accounts, clock.now()))

    @extend_schema(request=SubmissionSerializer, responses={201: UploadSerializer})
    def create(self, request: Request) -> Response:
        """Order all that an account can gain. It answers with the order's upload."""
        made = opportunities.submit(**validated_fields(SubmissionSerializer, request), actor=self.user, now=clock.now())
        return Response(UploadSerializer(made).data, 201)


routes = {
    "compression/elections": Elections,
    "compression/runs": Runs,
    "compression/queries": Queries,
    "compression/opportunities": Opportunities,
}
