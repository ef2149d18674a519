"""Who may sign in."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.contrib.auth.backends import ModelBackend
from django.http import HttpRequest

from portal.models import House, User

DEMO_PASSWORD = "novate-demo"


def may_sign_in(user: User) -> bool:
    return user.is_active and (not user.is_demo or House.current().is_sandbox)


class Backend(ModelBackend):
    def user_can_authenticate(self, user: Any) -> bool:
        return isinstance(user, User) and may_sign_in(user)


class Adapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kwargs: Any
    ) -> None:
        if not message_template.endswith(("logged_in.txt", "logged_out.txt", "account_connected.txt")):
            super().add_message(request, level, message_template, *args, **kwargs)
