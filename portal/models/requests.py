from django.core.serializers.json import DjangoJSONEncoder
from django.db import models

from portal.models.users import User


class AnsweredRequest(models.Model):
    """The first answer to a request that carried an idempotency key."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=255)
    fingerprint = models.CharField(max_length=64)
    answer = models.JSONField(encoder=DjangoJSONEncoder)

    class Meta:
        constraints = [models.UniqueConstraint(name="key_once_a_user", fields=["user", "key"])]

    def __str__(self) -> str:
        return self.key


class RequestCount(models.Model):
    """A user's API requests in the latest minute that had any. The table is unlogged, since a crash may lose it."""

    user_number = models.BigIntegerField(primary_key=True)
    minute = models.BigIntegerField()
    requests = models.IntegerField()

    def __str__(self) -> str:
        return f"Requests of user {self.user_number}"
