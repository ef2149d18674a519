from datetime import datetime, time
from decimal import Decimal
from typing import NamedTuple

from django.db import models
from django.db.models import OuterRef, Q, Subquery
from django.urls import reverse

from collateral.models import steps
from collateral.models.assets import Asset
from collateral.models.ledger import Entry
from collateral.models.steps import Stepped
from portal import calendars, money
from portal.models import Account, Extension, Member
from portal.models.guards import validate_bic, validate_iban
from portal.scopes import Scope


class Leg(NamedTuple):
    account: Account
    asset: Asset
    amount: Decimal  # Positive when it comes in.


class InstructionQuerySet(models.QuerySet["Instruction"]):
    def whole(self) -> "InstructionQuerySet":
        """Fetch with each instruction all that its legs, its deadline and its page need."""
        sides = ("account__service", "to_account__service", "asset", "new_asset")
        extensions = Extension.objects.filter(what=Extension.What.COLLATERAL, day=OuterRef("value_date"))
        rows = self.select_related(*sides, "entered_by", "authorised_by")
        return rows.annotate(extended_until=Subquery(extensions.values("until")))

    def open(self) -> "InstructionQuerySet":
        return self.filter(status__in=Stepped.OPEN)


class Instruction(Stepped):
    class Type(models.TextChoices):
        DEPOSIT = "deposit"
        WITHDRAWAL = "withdrawal"
        TRANSFER = "transfer"
        SUBSTITUTION = "substitution"

    type = models.CharField(max_length=12, choices=Type)
    account = models.ForeignKey(Account, models.PROTECT, related_name="instructions")
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")
    amount = models.DecimalField(max_digits=22, decimal_places=2)
    to_account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    new_asset = models.ForeignKey(
        Asset, models.PROTECT, null=True, related_name="+", help_text="What comes in instead."
    )
    new_amount = models.DecimalField(max_digits=22, decimal_places=2, null=True)
    value_date = models.DateField()
    reference = models.CharField(max_length=100, blank=True)
    duplicate_of = models.ForeignKey("self", models.PROTECT, null=True, related_name="+", db_index=False)
    entry = models.OneToOneField(Entry, models.PROTECT, null=True, related_name="instruction")

    objects = InstructionQuerySet.as_manager()
    scope = Scope(members=("account__member",))

    class Meta:
        constraints = [
            models.CheckConstraint(name="amount_positive", condition=Q(amount__gt=0)),
            models.CheckConstraint(
                name="transfer_has_a_taker",
                condition=Q(type="transfer", to_account__isnull=False) | ~Q(type="transfer") & Q(to_account=None),
            ),
            models.CheckConstraint(
                name="substitution_has_both_legs",
                condition=Q(type="substitution", new_asset__isnull=False, new_amount__isnull=False, new_amount__gt=0)
                | ~Q(type="substitution") & Q(new_asset=None, new_amount=None),
            ),
            *steps.constraints("", entry__isnull=False),
        ]
        triggers = steps.triggers("type", "account", "asset", "amount", "to_account", "new_asset", "new_amount")

    def __str__(self) -> str:
        return f"Instruction {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("instruction", args=[self.pk])

    @property
    def member_id(self) -> int:
        return self.account.member_id

    @property
    def summary(self) -> str:
        text = f"{self.type} of {money.show(self.amount, self.asset_id)}"
        if self.new_asset_id and self.new_amount:
            return f"{text} by {money.show(self.new_amount, self.new_asset_id)} in {self.account}"
        if self.to_account_id:
            return f"{text} from {self.account} to {self.to_account}"
        return f"{text} {'from' if self.takes_out else 'to'} {self.account}"

    @property
    def takes_out(self) -> bool:
        return self.type != self.Type.DEPOSIT

    @property
    def legs(self) -> list[Leg]:
        """Return each movement that it makes. What goes out comes first."""
        legs = [Leg(self.account, self.asset, -self.amount if self.takes_out else self.amount)]
        if self.to_account:
            legs.append(Leg(self.to_account, self.asset, self.amount))
        if self.new_asset and self.new_amount:
            legs.append(Leg(self.account, self.new_asset, self.new_amount))
        return legs

    @property
    def centres(self) -> tuple[str, ...]:
        return tuple(leg.asset.centre for leg in self.legs)

    @property
    def cut_off(self) -> time:
        return min(leg.asset.cut_off for leg in self.legs)

    @property
    def deadline(self) -> datetime:
        """Return its value date's cut-off, with any extension. Authorised after this, it takes a later value date."""
        usual = calendars.at(self.value_date, self.cut_off)
        # A list has fetched each row's extension with the row.
        if "extended_until" in vars(self):
            extended: datetime | None = vars(self)["extended_until"]
        else:
            extended = Extension.today(Extension.What.COLLATERAL, usual)
        return max(usual, calendars.in_paris(extended)) if extended else usual

    @property
    def payment_reference(self) -> str:
        return f"NOVI{self.pk}"


class Details(Stepped):
    """Where a member's cash goes. The last that treasury approved is in force."""

    class Side(models.TextChoices):
        HOUSE = "house", "Its own"
        CLIENT = "client", "Its clients'"

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    side = models.CharField("whose cash", max_length=6, choices=Side)
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")
    holder = models.CharField("account holder", max_length=140)
    iban = models.CharField("IBAN", max_length=34, validators=[validate_iban])
    bic = models.CharField("BIC", max_length=11, validators=[validate_bic])

    scope = Scope(members=("member",))

    class Meta:
        verbose_name = verbose_name_plural = "settlement details"
        constraints = steps.constraints("details_")
        triggers = steps.triggers("member", "side", "asset", "holder", "iban", "bic")

    def __str__(self) -> str:
        return f"Settlement details {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("details", args=[self.pk])

    @property
    def standing(self) -> str:
        """Return its status or, once approved, whether it is in force. It needs `settlement_details.with_standing`."""
        if self.status != self.Status.SETTLED:
            return self.status
        return "in force" if vars(self)["is_in_force"] else "superseded"

    @property
    def summary(self) -> str:
        return f"change of {self.member}'s {self.side} {self.asset_id} settlement details to {self.iban}"
