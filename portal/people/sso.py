"""Single sign-on. The provider says who somebody is. Only Novate's own users get in, with the role that they have."""

from typing import Any

from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import redirect

from portal.errors import Refused
from portal.models import User
from portal.people.signin import may_sign_in

# The standard claim, and the optional one by which Entra ID says that the owner of the address's domain is verified.
VERIFIED = "email_verified"
DOMAIN_VERIFIED = "xms_edov"
NOT_ONE_USER = "The provider's verified address for you is not that of one user here."


class Adapter(DefaultSocialAccountAdapter):
    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        """The first time, by a verified address. From then on by the provider's own id, as addresses change hands."""
        try:
            if sociallogin.is_existing:
                user = sociallogin.user
            else:
                user = _unlinked_user(_verified_address(sociallogin.account.extra_data))
            if not may_sign_in(user):
                raise Refused("unknown_user", NOT_ONE_USER)
        except Refused as refusal:
            messages.error(request, refusal.message)
            raise ImmediateHttpResponse(redirect("account_login")) from refusal
        if not sociallogin.is_existing:
            sociallogin.connect(request, user)


def _verified_address(answers: dict[str, Any]) -> str:
    """Return the address that the provider vouches for, in its UserInfo answer or its ID token.

    Both are read, since Entra ID puts its optional claims in the ID token alone.
    """
    sources = [answers.get("userinfo") or {}, answers.get("id_token") or {}]
    address = next((claims["email"] for claims in sources if claims.get("email")), None)
    if not isinstance(address, str):
        raise Refused("no_address", "The provider gave no e-mail address for you. Ask its administrator to add one.")
    verdicts = [
        claims[name] for claims in sources for name in (VERIFIED, DOMAIN_VERIFIED) if claims.get(name) is not None
    ]
    if not all(map(_is_true, verdicts)):
        raise Refused("address_unverified", "The provider says that your e-mail address is not verified.")
    is_verified = any(claims.get("email") == address and _is_true(claims.get(VERIFIED)) for claims in sources)
    if not (is_verified or settings.SSO_TRUSTS_EMAIL):
        raise Refused(
            "provider_not_trusted",
            "The provider does not say whether your e-mail address is verified. "
            "If it can be trusted, the house's operator can set NOVATE_OIDC_TRUST_EMAIL.",
        )
    return address


def _is_true(claim: object) -> bool:
    """Some providers send a boolean as text."""
    return str(claim).lower() in ("true", "1")


def _unlinked_user(address: str) -> User:
    found = list(User.objects.filter(is_active=True, email__iexact=address))
    if len(found) != 1 or found[0].socialaccount_set.exists():  # type: ignore[attr-defined]
        raise Refused("unknown_user", NOT_ONE_USER)
    return found[0]
