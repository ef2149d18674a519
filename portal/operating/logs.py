"""Logs, as a line of JSON each, with the request or the job that they are from."""

import json
import logging
import re
import time
from collections.abc import Callable
from contextvars import ContextVar
from datetime import UTC, datetime
from uuid import uuid4

from django.http import HttpRequest, HttpResponse

logger = logging.getLogger(__name__)
request_id: ContextVar[str] = ContextVar("request_id", default="")
job_id: ContextVar[int | None] = ContextVar("job_id", default=None)
HEADER = "X-Request-ID"


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {"time": datetime.fromtimestamp(record.created, UTC).isoformat(), "level": record.levelname}
        # Django logs a failed response after the middleware has returned.
        request = request_id.get() or getattr(getattr(record, "request", None), "id", "")
        further = {"request_id": request, "job_id": job_id.get(), **getattr(record, "fields", {})}
        further["exception"] = record.exc_info and self.formatException(record.exc_info)
        said = {"logger": record.name, "message": record.getMessage()}
        return json.dumps(line | said | {name: value for name, value in further.items() if value})


class RequestIdMiddleware:
    """It keeps the id that a proxy or a caller gives, if that is a plain one."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        given = request.headers.get(HEADER, "")
        start = time.perf_counter()
        own = vars(request)["id"] = given if re.fullmatch("[A-Za-z0-9._-]{1,64}", given) else uuid4().hex
        token = request_id.set(own)
        try:
            response = self.get_response(request)
            response[HEADER] = own
            # A password link is a secret.
            path = re.sub("(?<=/password/reset/).*-.*", "...", request.path)
            fields = {"status": response.status_code, "ms": round(1000 * (time.perf_counter() - start), 1)}
            logger.info("%s %s", request.method, path, extra={"fields": fields})
            return response
        finally:
            request_id.reset(token)
