"""Who helps in a default: outsourcing agents, and the default management groups."""

from django.db import models
from django.db.models import Q
from django.urls import reverse

from portal.models import Member, Service, User
from portal.roles import BOOKS
from portal.scopes import Scope


class Agent(models.Model):
    name = models.CharField(max_length=100)
    approved_on = models.DateField()
    revoked_on = models.DateField(null=True)

    scope = Scope(staff=BOOKS)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return f"{reverse('registers')}#agents"


class Appointment(models.Model):
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="appointments")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    starts_on = models.DateField()
    ended_on = models.DateField(null=True)
    exception = models.CharField(max_length=300, blank=True, help_text="Why its agent may act for more than three.")

    scope = Scope(members=("member",))

    class Meta:
        constraints = [models.UniqueConstraint(name="one_agent", fields=["member"], condition=Q(ended_on=None))]

    def __str__(self) -> str:
        return f"{self.agent} for {self.member}"

    def get_absolute_url(self) -> str:
        return f"{reverse('registers')}#appointments"


class Seat(models.Model):
    """A member's representative on a service's default management group. It serves once it has signed."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="+", db_index=False)
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    invited_on = models.DateField()
    undertaking = models.TextField(help_text="The words that were put to it.")
    signed_at = models.DateTimeField(null=True)
    ended_on = models.DateField(null=True)

    scope = Scope(members=("user__member",))

    class Meta:
        constraints = [
            models.UniqueConstraint(name="seated_once", fields=["service", "user"], condition=Q(ended_on=None))
        ]

    def __str__(self) -> str:
        return f"{self.user} on the {self.service_id} default management group"

    def get_absolute_url(self) -> str:
        return f"{reverse('registers')}#groups"

    @property
    def status(self) -> str:
        if self.ended_on:
            return "ended"
        return "current" if self.signed_at else "unsigned"
