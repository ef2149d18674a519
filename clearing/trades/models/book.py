import re
from collections.abc import Iterable
from decimal import Decimal

import pgtrigger
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.urls import reverse

from clearing.products.models import Terms
from portal import money
from portal.models import Account, Member, Service, Upload, User
from portal.models.guards import append_only, never_deleted
from portal.scopes import Scope


class Economics(models.Model):
    """What a trade and a contract both have."""

    reference = models.CharField("trade id", max_length=100)
    terms = models.ForeignKey(Terms, models.PROTECT, related_name="+")
    position = models.DecimalField(max_digits=22, decimal_places=2, help_text="Notional, positive to pay fixed or buy.")
    rate = models.DecimalField(max_digits=24, decimal_places=16, help_text="In percent, or an NDF's forward rate.")
    trade_date = models.DateField()
    desk = models.CharField(max_length=40, blank=True)
    upfront = models.DecimalField(
        max_digits=22, decimal_places=2, default=0, help_text="Positive when the account pays."
    )
    upfront_date = models.DateField(null=True)

    class Meta:
        abstract = True

    @property
    def currency(self) -> str:
        return self.terms.currency

    @property
    def notional(self) -> Decimal:
        return money.rounded(abs(self.position), self.currency)

    @property
    def direction(self) -> str:
        return self.terms.value.direction(self.position)


class TradeQuerySet(models.QuerySet["Trade"]):
    def for_display(self) -> "TradeQuerySet":
        return self.prefetch_related("account__member", "counterparty_account__member", "awaiting", "terms")


class Trade(Economics):
    """A bilateral trade, as it was submitted for clearing."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        CLEARED = "cleared"
        REJECTED = "rejected"

    class Stage(models.TextChoices):
        AFFIRMATION = "affirmation"
        TAKE_UP = "take_up", "Take-up"
        BACKLOADING = "backloading", "Its backloading cycle"

    # Empty on a trade that was rejected for naming an account that does not exist.
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    counterparty_account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    counterparty_desk = models.CharField(max_length=40, blank=True)
    status = models.CharField(max_length=8, choices=Status)
    stage = models.CharField(max_length=12, choices=Stage, default="affirmation", help_text="What it waits for.")
    is_backloaded = models.BooleanField(default=False)
    reason = models.TextField(blank=True)
    # Why a side failed the cover check. Only that side's member and the house may read it.
    shortage = models.TextField(blank=True)
    counterparty_shortage = models.TextField(blank=True)
    submitted_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    submitted_at = models.DateTimeField()
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+", db_index=False)
    awaiting = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+", db_index=False)
    lapses_at = models.DateTimeField(null=True)
    decided_at = models.DateTimeField(null=True, db_index=True)

    objects = TradeQuerySet.as_manager()
    scope = Scope(members=("account__member", "counterparty_account__member"), user="submitted_by")

    class Meta:
        constraints = [
            models.UniqueConstraint(name="trade_id_booked_once", fields=["reference"], condition=~Q(status="rejected"))
        ]
        indexes = [models.Index(name="waiting_trades", fields=["awaiting"], condition=Q(status="waiting"))]
        triggers = [
            *never_deleted(),
            pgtrigger.Protect(
                name="decided_is_final", operation=pgtrigger.Update, condition=~pgtrigger.Q(old__status="waiting")
            ),
        ]

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("trade", args=[self.pk])

    @property
    def member_ids(self) -> set[int]:
        return {account.member_id for account in (self.account, self.counterparty_account) if account}

    @property
    def awaits_affirmation(self) -> bool:
        return self.status == self.Status.WAITING and self.stage == self.Stage.AFFIRMATION

    @property
    def waits_for(self) -> str:
        """Return in words whom or what the trade waits for, or nothing if it is decided."""
        if self.status != self.Status.WAITING:
            return ""
        return str(self.awaiting) if self.awaits_affirmation else self.get_stage_display().lower()

    def shortages(self, member_id: int | None, *, is_staff: bool = False) -> str:
        """Return what this member, or the house, may know of the sides that failed the cover check."""
        sides = ((self.shortage, "account"), (self.counterparty_shortage, "counterparty_account"))
        return " ".join(
            text for text, side in sides if text and (is_staff or getattr(self, side).member_id == member_id)
        )

    def reason_for(self, reader: User) -> str:
        """Return why the trade was rejected, with the shortages that this reader may know of."""
        return f"{self.reason} {self.shortages(reader.member_id, is_staff=reader.is_house_staff)}".strip()


class Event(models.Model):
    """Why some contracts ended and others began. Those that it ended are the parents of those that it created."""

    class Kind(models.TextChoices):
        NOVATION = "novation"
        COMPRESSION = "compression"
        SPLIT = "split"
        TRANSFER = "transfer"
        MATURITY = "maturity"
        BLENDING = "blending"
        MULTILATERAL = "multilateral"
        CREDIT_EVENT = "credit_event"
        SUCCESSION = "succession"
        RECOUPON = "recoupon", "Re-couponing"

    # These happen to the name that a CDS is written on.
    OF_A_NAME = (Kind.CREDIT_EVENT, Kind.SUCCESSION, Kind.RECOUPON)

    kind = models.CharField(max_length=16, choices=Kind)
    at = models.DateTimeField()
    reason = models.CharField(max_length=200)
    link = models.CharField(max_length=100, blank=True, help_text="The page of whatever caused it.")

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.pk}"


class ContractQuerySet(models.QuerySet["Contract"]):
    def live(self) -> "ContractQuerySet":
        return self.filter(ended_by=None)

    def carried_on(self, numbers: Iterable[int]) -> list[int]:
        """Return these contracts' numbers, or those of what credit events and successions have put in their place."""
        current = set(numbers)
        while True:
            ended = self.filter(pk__any=current, ended_by__kind__in=Event.OF_A_NAME)
            replaced = dict(ended.values_list("pk", "ended_by"))
            if not replaced:
                return sorted(current)
            successors = self.filter(created_by__in=replaced.values()).values_list("pk", flat=True)
            current = (current - set(replaced)) | set(successors)

    def for_display(self) -> "ContractQuerySet":
        return self.select_related("account").prefetch_related("terms")


class Contract(Economics):
    """One account's side of a position against the house. Its terms never change: it ends, and others begin."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="contracts")
    uti = models.CharField("UTI", max_length=52)
    # The trade that it comes from. A compressed contract comes from several, and has none.
    trade = models.ForeignKey(Trade, models.PROTECT, null=True, related_name="contracts")
    created_by = models.ForeignKey(Event, models.PROTECT, related_name="created")
    created_at = models.DateTimeField()
    ended_by = models.ForeignKey(Event, models.PROTECT, null=True, related_name="ended")
    ended_at = models.DateTimeField(null=True)

    objects = ContractQuerySet.as_manager()
    scope = Scope(members=("account__member",), client="account__client")

    class Meta:
        indexes = [
            models.Index(name="contracts_by_trade_id", fields=["reference"]),
            models.Index(name="live_contracts", fields=["account", "id"], condition=Q(ended_by=None)),
            models.Index(name="contracts_by_desk", fields=["desk", "id"], condition=~Q(desk="")),
            models.Index(
                name="live_upfronts",
                fields=["account", "terms", "upfront_date"],
                condition=Q(ended_by=None, upfront_date__isnull=False),
            ),
        ]
        constraints = [
            models.CheckConstraint(name="has_notional", condition=~Q(position=0)),
            models.CheckConstraint(
                name="ended_by_an_event",
                condition=Q(ended_by__isnull=True, ended_at__isnull=True)
                | Q(ended_by__isnull=False, ended_at__isnull=False),
            ),
        ]
        triggers = [
            *never_deleted(),
            # A desk is the member's own label, and no term.
            pgtrigger.ReadOnly(name="terms_never_change", exclude=["ended_by", "ended_at", "desk"]),
            pgtrigger.Protect(
                name="ended_is_final", operation=pgtrigger.Update, condition=pgtrigger.Q(old__ended_at__isnull=False)
            ),
        ]

    def __str__(self) -> str:
        return self.contract_id

    def get_absolute_url(self) -> str:
        return reverse("contract", args=[self.contract_id])

    @property
    def contract_id(self) -> str:
        return self.name_of(self.pk)

    @staticmethod
    def name_of(number: int) -> str:
        """Return the contract id that a key stands for."""
        return f"NV{number:010d}"

    @staticmethod
    def number_in(contract_id: str) -> int:
        """Return the key that a contract id stands for. Anything else gives 0, which no contract has."""
        found = re.fullmatch("NV([0-9]{10})", contract_id.upper())
        return int(found[1]) if found else 0

    @property
    def status(self) -> str:
        return "ended" if self.ended_by_id else "live"


class Tally(models.Model):
    """How many live contracts an account has, kept so that no page need count them."""

    account = models.OneToOneField(Account, models.PROTECT, primary_key=True, related_name="+")
    live = models.BigIntegerField()

    scope = Contract.scope

    def __str__(self) -> str:
        return f"Tally of {self.account}"


class PartyAlias(models.Model):
    """The account that one sender means by a party's name in FpML."""

    sender = models.CharField(max_length=160, help_text="A member's code, or `user:` and another sender's username.")
    party = models.CharField(max_length=200)
    service = models.ForeignKey(Service, models.PROTECT, related_name="+")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")

    class Meta:
        verbose_name_plural = "party aliases"
        constraints = [models.UniqueConstraint(name="alias_once", fields=["sender", "party", "service"])]

    def __str__(self) -> str:
        return f"{self.party} ({self.sender})"

    def clean(self) -> None:
        faults = {}
        is_member = Member.objects.filter(code=self.sender).exists()
        username = self.sender.removeprefix("user:")
        is_user = username != self.sender and User.objects.filter(username=username, member=None).exists()
        if self.sender and not is_member and not is_user:
            faults["sender"] = "This is neither a member's code, nor `user:` and the name of a user with no member."
        if self.account_id and self.service_id and self.account.service_id != self.service_id:
            faults["account"] = f"{self.account} is not in {self.service_id}."
        elif self.account_id and not self.account.holds_contracts:
            faults["account"] = f"{self.account} holds collateral only."
        if faults:
            raise ValidationError(faults)
