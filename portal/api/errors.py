"""Every refusal answers with a code and a message."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404
from rest_framework.exceptions import APIException, ValidationError
from rest_framework.response import Response
from rest_framework.views import exception_handler

from portal.errors import Refused


def answer(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refused):
        return Response({"code": error.code, "message": error.message}, error.status)
    if isinstance(error, PermissionDenied):
        return Response({"code": "forbidden", "message": str(error)}, 403)
    if isinstance(error, Http404):
        return Response({"code": "not_found", "message": str(error) or "Not found."}, 404)
    response = exception_handler(error, context)
    if response and isinstance(error, ValidationError):
        response.data = {"code": "invalid", "message": " ".join(sentences(error.detail)), "fields": error.detail}
    elif response and isinstance(error, APIException):
        response.data = {
            "code": "forbidden" if response.status_code == 403 else error.default_code,
            "message": str(error.detail),
        }
    return response


def sentences(detail: Any, field: str = "") -> Iterator[str]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from sentences(inner, field or ("" if name == "non_field_errors" else f"{name}: "))
    elif isinstance(detail, list):
        for inner in detail:
            yield from sentences(inner, field)
    else:
        yield f"{field}{detail}"
