"""What a member's own systems poll, and the keys that they sign in with."""

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from portal import audit, clock
from portal.api.base import ReadOnlyViewSet, ScopedViewSet
from portal.api.steps import creation, removal
from reports.models import SshKey
from reports.selectors import needs, search
from reports.serializers import (
    CursorSerializer,
    FeedMessageSerializer,
    HitSerializer,
    KeyBody,
    NeedSerializer,
    SearchResultsSerializer,
    SshKeySerializer,
)
from reports.services import ssh_keys

SOUGHT = OpenApiParameter("q", description="Part of any id, payment reference, name, ISIN or page, in any case.")


class Needs(ScopedViewSet):
    serializer_class = NeedSerializer
    filter_backends = ()

    def list(self, request: Request) -> Response:
        """What needs the caller now, most urgent first."""
        return Response(
            {"results": NeedSerializer(needs.for_user(self.user, clock.now()), many=True).data, "next": None}
        )


class Search(ScopedViewSet):
    serializer_class = HitSerializer
    filter_backends = ()

    @extend_schema(parameters=[SOUGHT])
    def list(self, request: Request) -> Response:
        """The first few matches of each kind. `grouped` also says whether there are more."""
        hits = search.find(request.query_params.get("q", ""), self.user)
        return Response({"results": HitSerializer(hits, many=True).data, "next": None})

    @extend_schema(parameters=[SOUGHT], responses=SearchResultsSerializer)
    @action(["get"], detail=False, pagination_class=None)
    def grouped(self, request: Request) -> Response:
        """The same matches by kind, as the page shows them."""
        results = search.results_for(request.query_params.get("q", ""), self.user)
        return Response(SearchResultsSerializer(results).data)


class Feed(ScopedViewSet):
    serializer_class = FeedMessageSerializer
    filter_backends = ()

    @extend_schema(parameters=[CursorSerializer])
    def list(self, request: Request) -> Response:
        """The member's events in the order in which they were committed, so none ever appears behind a cursor."""
        asked = CursorSerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        limit = asked.validated_data["limit"]
        found = audit.after(asked.validated_data["after"], limit, self.user)
        results = self.get_serializer(found, many=True).data
        following = None
        if len(found) == limit:
            following = replace_query_param(request.build_absolute_uri(), "after", results[-1]["cursor"])
        return Response({"results": results, "next": following})


class Keys(ReadOnlyViewSet):
    """The caller's own, for SFTP."""

    queryset = SshKey.objects.all()
    serializer_class = SshKeySerializer

    create = creation(ssh_keys.add_key, "Register a public key.", KeyBody)
    destroy = removal(ssh_keys.remove_key)
