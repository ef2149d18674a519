"""The steps of a workflow, as routes."""

from collections.abc import Callable
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import ReadOnlyViewSet, ScopedViewSet, validated_fields


class GroundSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(allow_blank=True, default="")


class MilestoneSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    title = serializers.CharField()
    state = serializers.CharField(help_text="`done`, `next`, `later`, or `dropped` if it ended before.")


def creation(service: Callable[..., object], about: str, body: type[serializers.Serializer[Any]]) -> Any:
    """Return a route whose POST calls the service, and answers with what that made."""

    def create(self: ScopedViewSet, request: Request) -> Response:
        return self.answer(service(**validated_fields(body, request), actor=self.user, now=clock.now()), 201)

    create.__doc__ = about
    return extend_schema(request=body)(create)


def removal(service: Callable[..., object]) -> Any:
    """Return a route whose DELETE calls the service with the id."""

    def destroy(self: ReadOnlyViewSet, request: Request, pk: str) -> Response:
        service(int(pk), actor=self.user, now=clock.now())
        return Response(status=204)

    return destroy


def step(
    name: str,
    service: Callable[..., object],
    about: str,
    body: type[serializers.Serializer[Any]] | None = None,
    **fixed: Any,
) -> Any:
    """POST `{id}/{name}/` calls the service with that id first, and answers with the object as it then is."""

    def take(self: ReadOnlyViewSet, request: Request, pk: str) -> Response:
        self.get_object()
        service(int(pk), actor=self.user, now=clock.now(), **fixed, **(validated_fields(body, request) if body else {}))
        return self.answer(self.get_object())

    take.__name__ = name.replace("-", "_")
    take.__doc__ = about
    return extend_schema(request=body)(action(["post"], detail=True, url_path=name)(take))
