"""What each step takes, by page or by API."""

from typing import Any

from rest_framework import serializers

from portal.people import tokens
from portal.roles import MEMBERS


class RoleBody(serializers.Serializer[Any]):
    role = serializers.ChoiceField(
        [(each.value, each.label) for each in MEMBERS],
        help_text="An authoriser or an administrator needs a second person's approval.",
    )


class InvitationBody(serializers.Serializer[Any]):
    username = serializers.RegexField(
        r"^[A-Za-z0-9][A-Za-z0-9._-]*\Z",
        max_length=60,
        help_text="Letters, digits, points and hyphens. Your member's code is put before it.",
    )
    email = serializers.EmailField(max_length=254, label="E-mail address")
    role = RoleBody._declared_fields["role"]


class TokenBody(serializers.Serializer[Any]):
    days = serializers.IntegerField(
        min_value=1, max_value=tokens.MOST_DAYS, default=tokens.DAYS, label="Lasts, in days"
    )
    is_read_only = serializers.BooleanField(default=False, label="Read only")
