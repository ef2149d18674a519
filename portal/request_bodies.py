"""Handing Django the whole of a request's body, or none of it.

Django reads as many bytes as `Content-Length` says, so it takes a chunked body as empty. And when a client is cut off,
granian ends the body as if it were whole, so Django would take the start of a file for all of it.
"""

import io
import json
from collections.abc import Iterable
from http import HTTPStatus
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.core.exceptions import BadRequest
from django.utils.http import parse_header_parameters

from portal.errors import Refused
from portal.reading import limits

LARGEST_BODY = limits.FILE_BYTES + 4 * 2**20  # The largest file, and the form around it.
BLOCK_BYTES = 2**20
TAIL_BYTES = 4096


class TooLarge(Refused):
    status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE


class WholeBodies:
    """Wraps a WSGI application. A body of unknown length is read first, so every limit on size then holds for it."""

    def __init__(self, application: WSGIApplication) -> None:
        self.application = application

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if _is_streamed(environ):
            return self._with_spooled_body(environ, start_response)
        length = environ.get("CONTENT_LENGTH", "")
        if length.isdecimal():
            environ["wsgi.input"] = io.BufferedReader(_BodyOfLength(environ["wsgi.input"], int(length)))
        return self.application(environ, start_response)

    def _with_spooled_body(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        with SpooledTemporaryFile(BLOCK_BYTES) as body:
            try:
                length = _copy(environ["wsgi.input"], body)
                _require_last_boundary(body, length, environ.get("CONTENT_TYPE", ""))
            except Refused as refusal:
                return _refuse(refusal, start_response)
            body.seek(0)
            environ.pop("HTTP_TRANSFER_ENCODING", None)
            environ["CONTENT_LENGTH"] = str(length)
            environ["wsgi.input"] = body
            return self.application(environ, start_response)


class _BodyOfLength(io.RawIOBase):
    """A body that raises an error if it ends before its stated length."""

    def __init__(self, stream: IO[bytes], length: int) -> None:
        self.stream = stream
        self.left = length

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        wanted = min(len(buffer), self.left)
        if not wanted:
            return 0
        data = self.stream.read(wanted)
        if not data:
            raise BadRequest("The request was cut off before the end of its body.")
        buffer[: len(data)] = data
        self.left -= len(data)
        return len(data)


def _is_streamed(environ: WSGIEnvironment) -> bool:
    """Return whether there may be a body of unknown length. HTTP/2 sends one with no header to say so."""
    if environ.get("CONTENT_LENGTH") or not environ.get("wsgi.input_terminated"):
        return False
    return "HTTP_TRANSFER_ENCODING" in environ or environ.get("SERVER_PROTOCOL", "").startswith("HTTP/2")


def _copy(stream: IO[bytes], body: IO[bytes]) -> int:
    length = 0
    while block := stream.read(BLOCK_BYTES):
        length += len(block)
        if length > LARGEST_BODY:
            limit = limits.megabytes(limits.FILE_BYTES)
            raise TooLarge("file_too_large", f"The request is larger than the limit of {limit}. Split it.")
        body.write(block)
    return length


def _require_last_boundary(body: IO[bytes], length: int, content_type: str) -> None:
    """Refuse a multipart body that was cut off. JSON and XML that are cut off do not parse, so need no such check."""
    kind, parameters = parse_header_parameters(content_type)
    if kind != "multipart/form-data" or "boundary" not in parameters:
        return
    body.seek(max(length - TAIL_BYTES, 0))
    if f"--{parameters['boundary']}--".encode() not in body.read():
        raise Refused("body_cut_off", "The request ends before its last boundary, so none of it is used.")


def _refuse(refusal: Refused, start_response: StartResponse) -> list[bytes]:
    status = HTTPStatus(refusal.status)
    start_response(f"{status.value} {status.phrase}", [("Content-Type", "application/json")])
    return [json.dumps({"code": refusal.code, "message": refusal.message}).encode()]
