from typing import Any, ClassVar

from django.contrib.auth.models import AbstractUser
from django.contrib.auth.models import UserManager as DjangoUserManager
from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from portal import locks
from portal.models.house import House
from portal.models.members import Client, Member
from portal.roles import INSTRUCTORS, MEMBERS, STAFF, Role
from portal.scopes import Scope

LAST_ADMIN = "This is the only admin who can sign in"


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
    scope = Scope(members=("member",))
    # Who sets the password that is about to be saved, and whether by a link. The audit entry says so.
    password_set_by: "User | None" = None
    password_set_by_link = False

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

    def clean(self) -> None:
        super().clean()
        faults = {}
        if Member.objects.filter(pk=self.member_id or 0, is_house=True).exists():
            faults["member"] = "The house's own staff have no member."
        if self._state.adding and User.objects.filter(username__iexact=self.username).exists():
            faults["username"] = "There is a user of this name already. Case does not count."
        if (not self.is_active or self.role != Role.ADMIN) and self.is_last_admin():
            field = "role" if self.is_active else "is_active"
            faults[field] = f"{LAST_ADMIN}, so it stays an active admin. Add another first, with a password."
        if faults:
            raise ValidationError(faults)

    def is_last_admin(self) -> bool:
        """Return whether, as the database has it, this is an active admin and no other admin can sign in."""
        if self.pk is None:
            return False
        # Held until the change commits, so that two admins cannot remove each other at once.
        locks.hold_until_commit("users")
        admins = list(User.objects.filter(role=Role.ADMIN, is_active=True))
        if self not in admins:
            return False
        return not any(other._has_a_way_in() for other in admins if other != self)

    def _has_a_way_in(self) -> bool:
        if self.is_demo and not House.current().is_sandbox:
            return False
        has_password = bool(self.password) and self.has_usable_password()
        return has_password or User.objects.filter(pk=self.pk, socialaccount__isnull=False).exists()

    @property
    def is_house_staff(self) -> bool:
        return self.role in STAFF

    @property
    def may_instruct(self) -> bool:
        return self.role in INSTRUCTORS

    @property
    def status(self) -> str:
        if not self.is_active:
            return "removed"
        return "active" if self.last_login or self.has_usable_password() else "invited"

    def get_absolute_url(self) -> str:
        return reverse("user", args=[self.pk])


class Promotions(models.QuerySet["Promotion"]):
    def waiting(self) -> "Promotions":
        return self.filter(status=Promotion.Status.WAITING, user__is_active=True).order_by("pk")


class Promotion(models.Model):
    """A role that a member's administrator has asked for, and that a second person must approve."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    role = models.CharField(max_length=12, choices=Role)
    status = models.CharField(max_length=9, choices=Status, default=Status.WAITING)
    asked_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    asked_at = models.DateTimeField()
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    objects = Promotions.as_manager()
    scope = Scope(members=("user__member",))

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="promotion_four_eyes",
                condition=~models.Q(decided_by=models.F("asked_by")) & ~models.Q(decided_by=models.F("user")),
            )
        ]

    def __str__(self) -> str:
        return f"{self.user} as {self.get_role_display().lower()}"

    def get_absolute_url(self) -> str:
        return f"/promotions/{self.pk}/"
