from typing import Any

from drf_spectacular.contrib.knox_auth_token import KnoxTokenScheme
from knox.auth import TokenAuthentication as KnoxAuthentication
from rest_framework.exceptions import AuthenticationFailed

from portal.people.signin import may_sign_in


class TokenAuthentication(KnoxAuthentication):
    def authenticate_credentials(self, token: bytes) -> Any:
        if not token.isalnum():
            raise AuthenticationFailed("Invalid token.")
        user, row = super().authenticate_credentials(token)
        if not may_sign_in(user):
            raise AuthenticationFailed("This token's user may not sign in.")
        return user, row


class TokenScheme(KnoxTokenScheme):
    target_class = "portal.api.auth.TokenAuthentication"
