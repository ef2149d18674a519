"""What margin runs leave: their inputs, each account's figures, and its daily cash."""

from dataclasses import astuple
from decimal import Decimal
from typing import Any
from uuid import uuid4

import numpy as np
from django.db import models
from django.urls import reverse

from clearing.margin.rules.credit import Product
from clearing.margin.rules.engine import Exposure
from clearing.margin.rules.measures import COMPONENTS, NON_HEDGING_UPLIFT
from portal import money
from portal.models import Account
from portal.models.guards import amount, append_only
from portal.scopes import Scope


def _estimates() -> Any:
    return models.JSONField(default=list, help_text="A sentence for each estimate that it rests on.")


class Run(models.Model):
    """One day's market and parameters. Every figure until the next run is worked out on them."""

    day = models.DateField()
    at = models.DateTimeField()
    market_mark = models.BigIntegerField(help_text="The newest observation that it knows.")
    event_mark = models.BigIntegerField(help_text="It settled the contracts that were live after this event.")
    parameters = models.JSONField()
    is_sandbox = models.BooleanField()
    # Names it in a process's cache. An id would not do: a restored or copied database uses it again.
    token = models.UUIDField(default=uuid4, editable=False)

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Margin run {self.pk}"


class Figure(models.Model):
    """An account's margin at one moment, with all that it takes to work it out again."""

    class Cause(models.TextChoices):
        RUN = "run", "Margin run"
        CHANGE = "change", "Trade or transfer"
        MORNING = "morning", "Morning Call"
        FIRST = "first", "First Intraday Call"
        SECOND = "second", "Second Intraday Call"
        UPDATE = "update", "Reporting update"

    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    run = models.ForeignKey(Run, models.PROTECT, related_name="+", db_index=False)
    at = models.DateTimeField()
    cause = models.CharField(max_length=8, choices=Cause)
    event_mark = models.BigIntegerField(help_text="Its contracts are those that were live after this event.")
    inputs = models.JSONField(default=dict, help_text="The value settled, and the load of the member's other accounts.")
    failure = models.TextField(blank=True, help_text="Why it could not be worked out. The figures are then empty.")
    requirement = models.DecimalField(max_digits=22, decimal_places=2, null=True)
    components = models.JSONField(default=dict)
    uncovered = models.JSONField(default=dict, help_text="By stress scenario.")
    balance = models.DecimalField(max_digits=22, decimal_places=2)
    estimates = _estimates()

    scope = Scope(members=("account__member",))

    class Meta:
        indexes = [models.Index(name="figures_by_account", fields=["account", "id"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"Margin figure {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("margin-figure", args=[self.pk])

    @property
    def currency(self) -> str:
        return self.account.service.base_currency

    @property
    def amounts(self) -> dict[str, Decimal]:
        return {name: Decimal(self.components[name]) for name in COMPONENTS if name in self.components}

    @property
    def excess(self) -> Decimal | None:
        return None if self.requirement is None else self.balance - self.requirement

    @property
    def uncovered_risk(self) -> Decimal | None:
        return None if self.failure else max(map(Decimal, self.uncovered.values()), default=Decimal("0.00"))

    @property
    def non_hedging_uplift(self) -> Decimal | None:
        """What an FCM collects from a client beyond the requirement, and does not lodge, if none of it is a hedge."""
        if self.requirement is None or self.account.kind != Account.Kind.FCM_CLIENT:
            return None
        return money.rounded(self.requirement * NON_HEDGING_UPLIFT, self.currency)


class Position(models.Model):
    """Where an account stands now. It changes only under the account's cover lock."""

    account = models.OneToOneField(Account, models.PROTECT, primary_key=True, related_name="position")
    figure = models.ForeignKey(Figure, models.PROTECT, related_name="+", db_index=False)
    paid_to = models.DateField(help_text="The last day whose cash has been posted.")
    settled = models.JSONField(default=dict, help_text="By currency, the value that variation margin has paid for.")
    value = models.FloatField(default=0)
    pnl = models.BinaryField(default=b"")
    nets = models.JSONField(default=dict)
    estimates = _estimates()

    def __str__(self) -> str:
        return f"Position of {self.account}"

    @property
    def exposure(self) -> Exposure:
        nets = {key: (Product(*product), net) for key, (product, net) in self.nets.items()}
        return Exposure(self.value, np.frombuffer(self.pnl), nets, frozenset(self.estimates))

    @exposure.setter
    def exposure(self, exposure: Exposure) -> None:
        self.value = exposure.value
        self.pnl = exposure.pnl.tobytes()
        self.nets = {key: (astuple(product), net) for key, (product, net) in exposure.nets.items()}
        self.estimates = sorted(exposure.estimates)


class Adjustment(models.Model):
    """A change, between two mornings, in the value that an account's variation margin has paid for."""

    class Cause(models.TextChoices):
        BACKLOADING = "backloading", "Paid on backloaded contracts, at the First Intraday Call"
        TRANSFER = "transfer", "Moved with transferred contracts, with no payment"
        ALLOCATION = "allocation", "Earlier coupons and upfronts, which follow an allocation or its return"

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    day = models.DateField(help_text="The day that had been settled.")
    cause = models.CharField(max_length=12, choices=Cause)
    currency = models.CharField(max_length=3)
    amount = models.DecimalField(max_digits=22, decimal_places=2)

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Adjustment {self.pk}"


class Settlement(models.Model):
    """An account's cash in one currency for one day. Each amount is positive when the member receives it."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    run = models.ForeignKey(Run, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    since = models.DateField(help_text="The day that was settled before it.")
    currency = models.CharField(max_length=3)
    value = models.DecimalField(max_digits=22, decimal_places=2)
    variation_margin = models.DecimalField(max_digits=22, decimal_places=2)
    interest_rate_pct = models.DecimalField(max_digits=12, decimal_places=8, null=True)
    price_alignment = models.DecimalField(max_digits=22, decimal_places=2)
    coupons = models.DecimalField(max_digits=22, decimal_places=2)
    upfronts = models.DecimalField(max_digits=22, decimal_places=2)
    price_alignment_made_good = amount(default=0, help_text="The part of `price_alignment` that is for earlier days.")
    coupons_made_good = amount(default=0, help_text="The part of `coupons` that is for earlier days.")
    estimates = _estimates()

    scope = Scope(members=("account__member",))

    class Meta:
        constraints = [models.UniqueConstraint(name="settled_once_a_day", fields=["account", "day", "currency"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.currency} cash of {self.account}, {self.day}"

    def get_absolute_url(self) -> str:
        return reverse("settlement", args=[self.pk])

    @property
    def own_price_alignment(self) -> Decimal:
        """The day's own interest, without what makes good an earlier day's."""
        return self.price_alignment - self.price_alignment_made_good

    @property
    def own_coupons(self) -> Decimal:
        """The day's own coupons, without what makes good an earlier day's."""
        return self.coupons - self.coupons_made_good

    @property
    def total(self) -> Decimal:
        return self.variation_margin + self.price_alignment + self.coupons + self.upfronts
