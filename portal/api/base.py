"""What every API route stands on: scoping, and idempotent POSTs."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import QuerySet
from django.http import QueryDict
from rest_framework import mixins, serializers, viewsets
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response

from portal import access, calendars, clock, idempotency, money
from portal.models import SpecialDay, User


class AnyAccept(DefaultContentNegotiation):
    """A download answers with its file, whatever the caller says that it accepts."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class ScopedViewSet(viewsets.GenericViewSet[Any]):
    content_negotiation_class = AnyAccept
    ordering = "-id"

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user

    def get_queryset(self) -> QuerySet[Any]:
        return access.visible(super().get_queryset(), self.request.user)

    def get_serializer_context(self) -> dict[str, Any]:
        # Each is a query, which only some serializers need.
        return {**super().get_serializer_context(), "now": cache(clock.now), "calendar": cache(SpecialDay.calendar)}

    def answer(self, thing: object, status: int = 200) -> Response:
        return Response(self.get_serializer(thing).data, status)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        key = request.headers.get("Idempotency-Key")
        handler = getattr(self, "post", None)
        if key and handler and request.method == "POST":
            self.post = partial(self._once, key, handler)

    def _once(self, key: str, handler: Callable[..., Response], request: Request, **kwargs: Any) -> Response:
        def act() -> dict[str, Any]:
            try:
                with transaction.atomic():
                    response = handler(request, **kwargs)
            except Exception as error:
                response = self.handle_exception(error)
            return {"status": response.status_code, "body": response.data}

        first = idempotency.once(self.user, key, [request.path, _content(request.data)], act)
        return Response(first["body"], first["status"])


def _content(body: Any) -> Any:
    """The body without its framing, which differs between two sendings of the same form."""
    if isinstance(body, QueryDict):
        return {name: [_content(value) for value in values] for name, values in body.lists()}
    if isinstance(body, UploadedFile):
        digest = hashlib.sha256()
        for chunk in body.chunks():
            digest.update(chunk)
        return digest.hexdigest()
    return body


class ListViewSet(mixins.ListModelMixin, ScopedViewSet):
    pass


class ComputedList(ScopedViewSet):
    """A list whose rows take more than a query to work out."""

    work_out: Callable[[Any, date], Sequence[object]]

    def list(self, request: Request) -> Response:
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []
        rows = self.work_out(page, calendars.local_date(clock.now()))
        return self.get_paginated_response(self.get_serializer(rows, many=True).data)


class ReadOnlyViewSet(mixins.RetrieveModelMixin, ListViewSet):
    lookup_value_regex = "[0-9]{1,18}"


def validated_fields(serializer: type[serializers.Serializer[Any]], request: Request) -> dict[str, Any]:
    """Return the request's fields. One that we do not know is refused, since it may be a misspelt instruction."""
    checked = serializer(data=request.data)
    checked.is_valid(raise_exception=True)
    if isinstance(request.data, Mapping):
        known = set(checked.fields)
        if unknown := sorted(set(request.data) - known):
            raise serializers.ValidationError({repr(name)[1:-1]: "No such field." for name in unknown})
    return dict(checked.validated_data)


class DecimalString(serializers.DecimalField):
    """A decimal, written as a string with the digits that it has and no exponent."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_digits=None, decimal_places=None, **kwargs)

    def validate_precision(self, value: Decimal) -> Decimal:
        if not -30 < value.adjusted() < money.LARGEST.adjusted():
            raise serializers.ValidationError("This number is out of range.")
        return value
