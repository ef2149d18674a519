"""What a member's own systems poll, and the keys that they sign in with."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from portal import audit, clock
from portal.api.base import ReadOnlyViewSet, ScopedViewSet
from portal.api.routes import AuditEntrySerializer
from portal.api.steps import creation, removal
from reports import bodies, needs, search
from reports.models import SshKey
from reports.sftp import keys


class NeedSerializer(serializers.Serializer[Any]):
    action = serializers.CharField()
    text = serializers.CharField()
    link = serializers.CharField()
    due = serializers.DateTimeField(allow_null=True)


class Needs(ScopedViewSet):
    serializer_class = NeedSerializer
    filter_backends = ()

    def list(self, request: Request) -> Response:
        """What needs the caller now, most urgent first."""
        return Response({"results": NeedSerializer(needs.of(self.user, clock.now()), many=True).data, "next": None})


class HitSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    text = serializers.CharField()
    link = serializers.CharField()


class Search(ScopedViewSet):
    serializer_class = HitSerializer
    filter_backends = ()

    @extend_schema(parameters=[OpenApiParameter("q", description="Any id.")])
    def list(self, request: Request) -> Response:
        hits = search.find(request.query_params.get("q", ""), self.user)
        return Response({"results": HitSerializer(hits, many=True).data, "next": None})


class CursorSerializer(serializers.Serializer[Any]):
    after = serializers.IntegerField(
        min_value=0, max_value=2**62, default=0, help_text="The last `cursor` that you have."
    )
    limit = serializers.IntegerField(min_value=1, max_value=2000, default=200)


class FeedMessageSerializer(AuditEntrySerializer):
    cursor = serializers.IntegerField()

    class Meta(AuditEntrySerializer.Meta):
        fields = ("cursor", *AuditEntrySerializer.Meta.fields)  # type: ignore[assignment]


class Feed(ScopedViewSet):
    serializer_class = FeedMessageSerializer
    filter_backends = ()

    @extend_schema(parameters=[CursorSerializer])
    def list(self, request: Request) -> Response:
        """The member's events in the order in which they were committed, so none ever appears behind a cursor."""
        asked = CursorSerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        found = audit.after(asked.validated_data["after"], asked.validated_data["limit"], self.user)
        results = self.get_serializer(found, many=True).data
        is_full = len(found) == asked.validated_data["limit"]
        following = (
            replace_query_param(request.build_absolute_uri(), "after", results[-1]["cursor"]) if is_full else None
        )
        return Response({"results": results, "next": following})


class SshKeySerializer(serializers.ModelSerializer[SshKey]):
    class Meta:
        model = SshKey
        exclude = ("user",)


class Keys(ReadOnlyViewSet):
    """The caller's own, for SFTP."""

    queryset = SshKey.objects.all()
    serializer_class = SshKeySerializer

    create = creation(keys.add, "Register a public key.", bodies.KeyBody)
    destroy = removal(keys.remove)
