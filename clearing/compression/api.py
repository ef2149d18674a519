from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.compression.files import results
from clearing.compression.forms import RunFilter
from clearing.compression.models import Query, Run
from clearing.compression.selectors import automatic, opportunities
from clearing.compression.selectors.compressible import compressible_accounts
from clearing.compression.selectors.elections import draft, states_by_account
from clearing.compression.serializers import (
    ElectionPreviewSerializer,
    ElectionSerializer,
    OpportunitySerializer,
    QuerySerializer,
    RunSerializer,
    SubmissionSerializer,
    TextSerializer,
)
from clearing.compression.services import elections, order_files, orders, queries
from portal import access, clock
from portal.api.base import ComputedList, ReadOnlyViewSet, ScopedViewSet, validated_fields
from portal.filters import AccountFilter
from portal.models import Account
from portal.uploads.api import UploadSerializer
from portal.web import downloads


class Elections(ScopedViewSet):
    queryset = compressible_accounts()
    serializer_class = ElectionSerializer
    filterset_class = AccountFilter
    lookup_url_kwarg = "account"
    ordering = "code"

    def list(self, request: Request) -> Response:
        accounts = self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []
        return self.get_paginated_response(self._latest(accounts))

    def retrieve(self, request: Request, account: str) -> Response:
        found = access.find(Account.objects.all(), self.user, code=account.upper())
        return Response(self._latest([found])[0])

    def update(self, request: Request, account: str) -> Response:
        """Received by 19:00 Paris time, it applies from the next Clearing Day; later, from the one after."""
        elections.elect(
            account=account, **validated_fields(ElectionSerializer, request), actor=self.user, now=clock.now()
        )
        return self.retrieve(request, account)

    @extend_schema(request=ElectionSerializer, responses=ElectionPreviewSerializer)
    @action(["post"], detail=True)
    def preview(self, request: Request, account: str) -> Response:
        """What the first run under these settings would do to the account as it stands. It saves nothing."""
        now = clock.now()
        found = access.find(Account.objects.all(), self.user, code=account.upper())
        election = draft(found, now, **validated_fields(ElectionSerializer, request))
        answer = {"effective_from": election.effective_from, "first_run": automatic.preview(election, now)}
        return Response(ElectionPreviewSerializer(answer).data)

    def _latest(self, accounts: Any) -> Any:
        states = states_by_account(accounts, clock.now())
        return ElectionSerializer([each.latest for each in states.values()], many=True, context={"states": states}).data


class Queries(ReadOnlyViewSet):
    queryset = Query.objects.all()
    serializer_class = QuerySerializer

    @extend_schema(request=TextSerializer)
    @action(["post"], detail=True, url_path="answer")
    def reply(self, request: Request, pk: str) -> Response:
        """For operations. It closes the query."""
        fields = validated_fields(TextSerializer, request)
        return self.answer(queries.answer(query_id=int(pk), **fields, actor=self.user, now=clock.now()))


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


class Opportunities(ComputedList):
    queryset = compressible_accounts()
    serializer_class = OpportunitySerializer
    filterset_class = AccountFilter
    ordering = "code"
    work_out = staticmethod(lambda accounts, today: opportunities.find(accounts, clock.now()))

    @extend_schema(request=SubmissionSerializer, responses={201: UploadSerializer})
    def create(self, request: Request) -> Response:
        """Order all that an account can gain. It answers with the order's upload."""
        fields = validated_fields(SubmissionSerializer, request)
        made = order_files.submit_opportunity(**fields, actor=self.user, now=clock.now())
        return Response(UploadSerializer(made).data, 201)


routes = {
    "compression/elections": Elections,
    "compression/runs": Runs,
    "compression/queries": Queries,
    "compression/opportunities": Opportunities,
}
