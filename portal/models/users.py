from typing import Any, ClassVar

from django.contrib.auth.models import AbstractUser
from django.contrib.auth.models import UserManager as DjangoUserManager
from django.db import models

from portal.models.members import Client, Member
from portal.roles import MEMBERS, STAFF, Role


class UserManager(DjangoUserManager["User"]):
    def create_superuser(
        self, username: str, email: str | None = None, password: str | None = None, **extra_fields: Any
    ) -> "User":
        return super().create_superuser(username, email, password, **extra_fields | {"role": Role.ADMIN})


class User(AbstractUser):
    """One role a user, so that nobody stands on two sides of a check."""

    role = models.CharField(max_length=12, choices=Role)
    member = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="users")
    client = models.ForeignKey(
        Client, models.PROTECT, null=True, blank=True, related_name="users", help_text="For an executing party's user."
    )
    is_demo = models.BooleanField(default=False, editable=False)

    objects: ClassVar[UserManager] = UserManager()

    class Meta:
        ordering = ["username"]
        constraints = [
            models.CheckConstraint(
                name="member_roles_have_a_member",
                condition=models.Q(role__in=[role.value for role in MEMBERS], member__isnull=False)
                | models.Q(role__in=[role.value for role in (*STAFF, Role.SOURCE, Role.EXECUTOR)], member__isnull=True),
                violation_error_message="A member role needs a member, and every other role has none.",
            ),
            models.CheckConstraint(
                name="executing_parties_have_a_client",
                condition=models.Q(role="executor", client__isnull=False)
                | ~models.Q(role="executor") & models.Q(client=None),
                violation_error_message="An executing party's user needs its client, and every other role has none.",
            ),
        ]

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.is_staff = self.is_superuser = self.role == Role.ADMIN
        super().save(*args, **kwargs)

    @property
    def is_house_staff(self) -> bool:
        return self.role in STAFF
