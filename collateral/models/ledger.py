"""The double-entry ledger, and the balances that sum it."""

from datetime import date
from decimal import Decimal
from enum import StrEnum

import pgtrigger
from django.db import models
from django.db.models import F, Func, Q, Value
from django.db.models.lookups import Exact

from collateral.models.assets import Asset
from portal.models import Account
from portal.models.guards import append_only
from portal.scopes import Scope


class Entry(models.Model):
    """One balanced posting. Its key has fields, parted by colons: its kind, its subject, and what makes it unique."""

    class Kind(StrEnum):
        """The kinds of entry that a report or a check picks out."""

        CALL = "call"
        CREDIT_EVENT = "credit_event"
        DEFAULT = "default"
        HAIRCUT = "haircut"
        INTEREST = "interest"
        VARIATION_MARGIN = "variation_margin"

    key = models.CharField(max_length=120, unique=True, help_text="Names its cause, so that a cause posts once.")
    at = models.DateTimeField()
    value_date = models.DateField(db_index=True)
    narrative = models.CharField(max_length=200)

    class Meta:
        verbose_name_plural = "entries"
        triggers = append_only()

    def __str__(self) -> str:
        return f"Entry {self.pk}"


def key_field(place: int) -> Func:
    """Return one field of the key of a line's entry, counting from 1."""
    return Func(F("entry__key"), Value(":"), Value(place), function="split_part", output_field=models.CharField())


def posted_for(kind: Entry.Kind, *, subject: str = "", month: date | None = None) -> Q:
    """Return the condition that a line's entry is of this kind. Interest's third field is the month that it is for."""
    condition = Q(Exact(key_field(1), kind.value))
    if subject:
        condition &= Q(Exact(key_field(2), subject))
    if month:
        condition &= Q(Exact(key_field(3), f"{month:%Y-%m}"))
    return condition


class Line(models.Model):
    """A credit is positive: the house owes more. Its own cash at bank is therefore negative."""

    class Book(models.TextChoices):
        COLLATERAL = "collateral", "Member's collateral"
        CASH_DUE = "cash_due", "Member's cash payments"
        BANK = "bank", "House's cash at bank"
        CUSTODY = "custody", "House's securities in custody"
        INTEREST = "interest", "House's interest paid"
        FEES_DUE = "fees_due", "Member's fees"
        FEE_INCOME = "fee_income", "House's fee income"
        CLEARING = "clearing", "House's unmatched cash payments"
        FUND = "fund", "Member's default fund contribution"
        DEFAULT = "default", "House's default account"
        CAPITAL = "capital", "House's own layer"
        CORRECTIONS = "corrections", "House's manual corrections"

    entry = models.ForeignKey(Entry, models.PROTECT, related_name="lines")
    book = models.CharField(max_length=16, choices=Book)
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+", db_index=False)
    amount = models.DecimalField(max_digits=22, decimal_places=2)

    scope = Scope(members=("account__member",))

    class Meta:
        verbose_name = "ledger line"
        constraints = [
            models.CheckConstraint(
                name="collateral_has_an_account", condition=~models.Q(book="collateral", account__isnull=True)
            )
        ]
        triggers = [
            *append_only(),
            pgtrigger.Trigger(
                name="entry_is_sealed",
                when=pgtrigger.Before,
                operation=pgtrigger.Insert,
                func="""
                    IF (SELECT age(xmin) FROM collateral_entry WHERE id = NEW.entry_id) > 0 THEN
                        RAISE check_violation USING MESSAGE = 'Cannot add to ledger entry ' || NEW.entry_id;
                    END IF;
                    RETURN NEW;
                """,
            ),
            pgtrigger.Trigger(
                name="balanced",
                when=pgtrigger.After,
                operation=pgtrigger.Insert,
                timing=pgtrigger.Deferred,
                func="""
                    IF (SELECT sum(amount) FROM collateral_line
                        WHERE entry_id = NEW.entry_id AND asset_id = NEW.asset_id) <> 0 THEN
                        RAISE check_violation USING MESSAGE = 'Ledger entry ' || NEW.entry_id || ' does not balance';
                    END IF;
                    RETURN NULL;
                """,
            ),
        ]

    def __str__(self) -> str:
        return f"Line {self.pk}"

    @classmethod
    def outside(cls, asset: Asset, amount: Decimal) -> "Line":
        """Return the other side of what comes into the house or leaves it."""
        return cls(book=cls.Book.BANK if asset.is_cash else cls.Book.CUSTODY, asset=asset, amount=amount)


class Balance(models.Model):
    account = models.ForeignKey(Account, models.PROTECT, related_name="balances", db_index=False)
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="+")
    amount = models.DecimalField(max_digits=22, decimal_places=2, default=0)
    reserved = models.DecimalField(max_digits=22, decimal_places=2, default=0, help_text="Held for open withdrawals.")

    scope = Scope(members=("account__member",))

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_balance", fields=["account", "asset"]),
            models.CheckConstraint(name="reserved_not_negative", condition=models.Q(reserved__gte=0)),
        ]

    def __str__(self) -> str:
        return f"{self.account} {self.asset_id}"

    @property
    def available(self) -> Decimal:
        return self.amount - self.reserved
