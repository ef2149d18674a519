from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from knox.models import AuthToken
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import ListViewSet, ReadOnlyViewSet
from portal.api.steps import creation, step
from portal.models import Promotion, User
from portal.people import serializers as portal_serializers
from portal.people import services, tokens


class UserSerializer(serializers.ModelSerializer[User]):
    member = serializers.CharField(allow_null=True)
    role = serializers.CharField()

    class Meta:
        model = User
        fields = ("id", "username", "email", "member", "role", "is_active", "last_login")


class Users(ReadOnlyViewSet):
    queryset = User.objects.select_related("member")
    serializer_class = UserSerializer

    create = creation(services.invite, "For a member's administrator.", portal_serializers.InvitationBody)
    role = step("role", services.set_role, "Set it, or ask for it to be approved.", portal_serializers.RoleBody)
    remove = step("remove", services.remove, "It ends the user's tokens, keys and sign-ins.")


class PromotionSerializer(serializers.ModelSerializer[Promotion]):
    user = serializers.CharField()
    role = serializers.CharField()
    status = serializers.CharField()
    asked_by = serializers.CharField()
    decided_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Promotion
        fields = "__all__"


class Promotions(ReadOnlyViewSet):
    queryset = Promotion.objects.select_related("user", "asked_by", "decided_by")
    serializer_class = PromotionSerializer

    approve = step("approve", services.decide, "By a second person.", accept=True)
    reject = step("reject", services.decide, "The user keeps its role.", accept=False)


class TokenSerializer(serializers.Serializer[Any]):
    token_key = serializers.CharField(help_text="How it starts.")
    created = serializers.DateTimeField()
    expiry = serializers.DateTimeField()
    is_read_only = serializers.SerializerMethodField()

    def get_is_read_only(self, token: AuthToken) -> bool:
        return tokens.is_read_only(token)


class Tokens(ListViewSet):
    """The caller's own. A token cannot make another, or it would never expire."""

    queryset = AuthToken.objects.none()
    serializer_class = TokenSerializer
    ordering = "-created"
    lookup_field = "token_key"
    lookup_value_regex = "[0-9A-Za-z]+"

    def get_queryset(self) -> QuerySet[Any]:
        return tokens.unexpired(self.request.user.pk)

    @extend_schema(request=None, responses={204: None})
    @action(["post"], detail=True)
    def revoke(self, request: Request, token_key: str) -> Response:
        tokens.revoke(user=self.user, token_key=token_key, now=clock.now())
        return Response(status=204)


routes = {"users": Users, "promotions": Promotions, "tokens": Tokens}
