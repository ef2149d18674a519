"""What a signed-in user must still satisfy, on every page and in the admin."""

import time
from collections.abc import Callable

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from portal.models import User
from portal.people import factors

SEEN = "last_seen"
NOTED_EVERY = 30  # Seconds. To write the session for every page would cost more than most pages do.


class GateMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.path.startswith("/api/") or not isinstance(user := request.user, User):
            return self.get_response(request)
        now = time.time()
        is_poll = request.method == "GET" and "HX-Request" in request.headers
        idle = now - request.session.setdefault(SEEN, now)
        if idle > settings.IDLE_MINUTES * 60:
            auth.logout(request)
            messages.info(request, f"You were signed out after {settings.IDLE_MINUTES} idle minutes.")
            if "HX-Request" in request.headers:
                return HttpResponse(headers={"HX-Refresh": "true"})
            return redirect_to_login(request.get_full_path() if request.method == "GET" else "/")
        if idle > NOTED_EVERY and not is_poll:
            request.session[SEEN] = now
        if not request.path.startswith("/accounts/") and factors.is_missing(user):
            messages.info(request, "Your role needs a second factor. Set it up to go on.")
            return redirect("mfa_activate_totp")
        return self.get_response(request)
