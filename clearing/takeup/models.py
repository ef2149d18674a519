import pgtrigger
from django.db import models
from django.db.models import Q

from clearing.trades.models import Trade
from portal.models import Account, Client, User
from portal.models.guards import never_deleted
from portal.scopes import Scope


class Setting(models.Model):
    """What a member takes up unasked for a client, or for an account of several. With none, it is asked for all."""

    client = models.OneToOneField(Client, models.CASCADE, null=True, related_name="+")
    account = models.OneToOneField(Account, models.CASCADE, null=True, related_name="+")
    intraday = models.BooleanField(default=False)
    backloading = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="for_a_client_or_an_account",
                condition=Q(client__isnull=False, account=None) | Q(client=None, account__isnull=False),
            )
        ]

    def __str__(self) -> str:
        kinds = {"trades and allocations": self.intraday, "backloading": self.backloading}
        return "; ".join(f"{'automatic' if is_on else 'manual'} for {kind}" for kind, is_on in kinds.items())


class Consent(models.Model):
    """The request to a member to take up one client leg of a trade. It changes only under the trade's lock."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        ACCEPTED = "accepted"
        REJECTED = "rejected"
        LAPSED = "lapsed"  # It went unanswered until the trade was rejected.

    trade = models.ForeignKey(Trade, models.PROTECT, related_name="consents")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    status = models.CharField(max_length=8, choices=Status)
    due_at = models.DateTimeField()
    answered_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    answered_at = models.DateTimeField(null=True)

    scope = Scope(members=("account__member",))

    class Meta:
        indexes = [models.Index(name="waiting_consents", fields=["account"], condition=Q(status="waiting"))]
        triggers = [
            *never_deleted(),
            pgtrigger.Protect(
                name="answered_is_final", operation=pgtrigger.Update, condition=~pgtrigger.Q(old__status="waiting")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.trade} for {self.account}"

    @property
    def is_automatic(self) -> bool:
        return self.status == self.Status.ACCEPTED and self.answered_by_id is None

    @property
    def direction(self) -> str:
        sign = 1 if self.account_id == self.trade.account_id else -1
        return self.trade.terms.value.direction(sign * self.trade.position)
