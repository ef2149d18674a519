"""Who may sign in."""

import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.exceptions import ImmediateHttpResponse
from django.contrib import auth, messages
from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.views import redirect_to_login
from django.db import transaction
from django.http import HttpRequest

from portal.models import House, User

DEMO_PASSWORD = "novate-demo"
SIGNED_IN, FRESH_FOR = "signed_in_at", 600  # Seconds.


def may_sign_in(user: User) -> bool:
    return user.is_active and (not user.is_demo or House.current().is_sandbox)


class Backend(ModelBackend):
    def user_can_authenticate(self, user: Any) -> bool:
        return isinstance(user, User) and may_sign_in(user)


class Adapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def is_reauthentication_required(self, *, app: str, **options: Any) -> bool:
        """A fresh sign-in is proof enough. One who came by single sign-on may have no other to give."""
        request = self.request
        is_fresh = time.time() < request.session.get(SIGNED_IN, 0) + FRESH_FOR
        if is_fresh or not super().is_reauthentication_required(app=app, **options):
            return False
        if not self.get_reauthentication_methods(request.user):
            auth.logout(request)
            messages.info(request, "Sign in again to go on.")
            raise ImmediateHttpResponse(redirect_to_login(request.path))
        return True

    @transaction.atomic
    def set_password(self, user: User, password: str) -> None:
        """Each of allauth's pages sets a password through this, on behalf of the user itself."""
        page = self.request.resolver_match if self.request else None
        user.password_set_by = user
        user.password_set_by_link = bool(page and page.url_name == "account_reset_password_from_key")
        super().set_password(user, password)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """allauth's own has the `Host` header in it, so each name and port would give five more tries."""
        return f"user:{credentials.get('username', '').lower()}"

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kwargs: Any
    ) -> None:
        if not message_template.endswith(("logged_in.txt", "logged_out.txt", "account_connected.txt")):
            super().add_message(request, level, message_template, *args, **kwargs)
