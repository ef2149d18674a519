"""What a token may do beyond its user's role: how often it may ask, and whether it may write."""

import time
from typing import Any

from django.conf import settings
from django.db import connection
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from portal.people import tokens


class MayWrite(BasePermission):
    message = "This token is read only."

    def has_permission(self, request: Request, view: Any) -> bool:
        return request.method in SAFE_METHODS or not (request.auth and tokens.is_read_only(request.auth))


class PerUser(BaseThrottle):
    """One statement counts for all hosts. DRF's own reads and then writes, and so lets a burst through."""

    def allow_request(self, request: Request, view: Any) -> bool:
        if not request.user.pk:
            return True
        with connection.cursor() as cursor:
            cursor.execute(
                "INSERT INTO portal_requestcount AS c (user_number, minute, requests) VALUES (%s, %s, 1) "
                "ON CONFLICT (user_number) DO UPDATE SET minute = excluded.minute, "
                "requests = CASE WHEN c.minute = excluded.minute THEN c.requests + 1 ELSE 1 END RETURNING requests",
                [request.user.pk, int(time.time() // 60)],
            )
            return bool(cursor.fetchone()[0] <= settings.API_REQUESTS_A_MINUTE)

    def wait(self) -> float:
        return 60 - time.time() % 60
