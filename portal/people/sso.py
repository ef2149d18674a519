"""Single sign-on. The provider says who somebody is. Only Novate's own users get in, with the role that they have."""

from typing import Any

from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import redirect

from portal.models import User
from portal.people.signin import may_sign_in


class Adapter(DefaultSocialAccountAdapter):
    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        """The first time, by a verified address. From then on by the provider's own id, as addresses change hands."""
        user = sociallogin.user if sociallogin.is_existing else _unlinked(sociallogin.email_addresses)
        if user is None or not may_sign_in(user):
            messages.error(request, "The provider's verified address for you is not that of one user here.")
            raise ImmediateHttpResponse(redirect("account_login"))
        if not sociallogin.is_existing:
            sociallogin.connect(request, user)


def _unlinked(addresses: list[Any]) -> User | None:
    active = User.objects.filter(is_active=True)
    found = [user for each in addresses if each.verified for user in active.filter(email__iexact=each.email)]
    return found[0] if len(found) == 1 and not found[0].socialaccount_set.exists() else None  # type: ignore[attr-defined]
