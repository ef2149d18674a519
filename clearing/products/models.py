from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils.module_loading import import_string
from stdnum import isin

from clearing.products.rules import building, indices, notation
from clearing.products.rules.eligibility import Eligible, Listed
from clearing.products.rules.terms import CdsTerms, ProductTerms, reference_key
from portal.models import Member, Service
from portal.models.guards import append_only, figure
from portal.reading.columns import currency_code
from portal.reading.results import Unreadable
from portal.roles import EVERYONE
from portal.scopes import Scope


class EligibleProduct(models.Model):
    """An index, a currency or a pair that a service clears, and up to what term."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="+")
    code = models.CharField(max_length=40, help_text="An index for RATES, a currency for CDS, a pair for FX.")
    longest_years = models.PositiveSmallIntegerField(help_text="The longest remaining term that is cleared.")

    class Meta:
        ordering = ["service", "code"]
        constraints = [
            models.UniqueConstraint(name="eligible_once", fields=["service", "code"]),
            models.CheckConstraint(
                name="term_in_reach",
                condition=models.Q(longest_years__range=(1, 60)),
                violation_error_message="The longest term is from 1 to 60 years.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.service_id} {self.code}"

    def clean(self) -> None:
        known = [index.name for index in indices.KNOWN]
        if self.service_id == "RATES" and self.code not in known:
            raise ValidationError({"code": f"Novate knows the conventions of {', '.join(known)}."})
        try:
            if self.service_id == "FX":
                self.code = notation.pair(self.code)
            elif self.service_id == "CDS":
                self.code = currency_code(self.code)
        except Unreadable as fault:
            raise ValidationError({"code": fault.message}) from fault
        if self.service_id == "FX" and "USD" not in self.code.split("/"):
            raise ValidationError({"code": "FX settles in USD only, so one of the pair's currencies must be USD."})

    @classmethod
    def listing(cls) -> Eligible:
        """Return the longest term that is cleared, in years, by service and code."""
        return {(row.service_id, row.code): row.longest_years for row in cls.objects.all()}


class Reference(models.Model):
    """What a CDS is written on: an index if it has constituents, and otherwise a single name."""

    name = models.CharField(max_length=100)
    key = models.CharField(max_length=300, unique=True, editable=False)
    member = models.ForeignKey(
        Member, models.PROTECT, null=True, blank=True, related_name="+", help_text="If this name is a member's own."
    )
    recovery_pct = figure(
        0, 90, "Of senior debt. Each figure that is left empty is the margin method's.", optional=True
    )
    bid_ask_bp = figure(0, 5000, "The whole width of the market.", optional=True)
    threshold = figure(1, 10**13, "The size, in euros, past which the market widens.", optional=True)
    floor_pct = figure(0, 100, "The least initial margin, of net notional.", optional=True)
    event_recovery_pct = figure(
        0,
        100,
        "The estimated recovery, from a credit event's announcement until it has settled.",
        optional=True,
    )
    family = models.CharField(
        max_length=100, blank=True, help_text="What an index's series share, such as Europe Main."
    )
    series = models.PositiveSmallIntegerField(null=True, blank=True)
    version = models.PositiveSmallIntegerField(default=1, editable=False)
    factor_pct = figure(0, 100, "An index's weights that have not defaulted.", default=100, editable=False)
    obligation = models.CharField("preferred reference obligation", max_length=12, blank=True, help_text="An ISIN.")
    coupons_bp = ArrayField(
        models.PositiveSmallIntegerField(),
        default=list,
        blank=True,
        verbose_name="eligible coupons",
        help_text="In basis points, such as 100,500. If empty, any coupon is eligible.",
    )
    eligible_from = models.DateField(null=True, blank=True)
    eligible_until = models.DateField(null=True, blank=True)
    # Events keep these.
    event_date = models.DateField(null=True, editable=False)
    event_junior_recovery_pct = figure(0, 100, optional=True, editable=False)
    has_defaulted = models.BooleanField(default=False, editable=False)
    closed_because = models.CharField(max_length=200, blank=True, editable=False)
    closed_on = models.DateField(null=True, editable=False)
    is_replaced = models.BooleanField(default=False, editable=False)
    follows = models.ForeignKey(
        "self", models.PROTECT, null=True, editable=False, related_name="+", help_text="Its spreads stand in."
    )

    scope = Scope(staff=EVERYONE)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.key = reference_key(self.name)
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("reference", args=[self.pk])

    def clean(self) -> None:
        if twin := Reference.objects.filter(key=reference_key(self.name)).exclude(pk=self.pk).first():
            raise ValidationError({"name": f"This is {twin} again: case and punctuation do not count."})
        self.obligation = isin.compact(self.obligation)
        self.coupons_bp = sorted(set(self.coupons_bp or ()))
        if self.obligation and not isin.is_valid(self.obligation):
            raise ValidationError({"obligation": "This is no ISIN: its length or its check digit is wrong."})
        if self.eligible_from and self.eligible_until and self.eligible_until < self.eligible_from:
            raise ValidationError({"eligible_until": "It cannot stop being eligible before it starts."})

    @property
    def coupons(self) -> str:
        return ", ".join(map(str, self.coupons_bp))

    @property
    def listed(self) -> Listed:
        """Return what the eligibility rules need to know of this name or index."""
        return Listed(self.name, tuple(self.coupons_bp), self.eligible_from, self.eligible_until, self.closed_because)

    @classmethod
    def behind(cls, terms: "Terms") -> "Reference | None":
        """Return the name or index that a CDS with these terms is written on, if the house lists it."""
        return cls.objects.filter(key=reference_key(terms.underlying)).first() if terms.product == "CDS" else None


class Constituent(models.Model):
    index = models.ForeignKey(Reference, models.CASCADE, related_name="constituents")
    entity = models.ForeignKey(Reference, models.PROTECT, related_name="+")
    weight_pct = figure(0, 100, "Of the notional of the index's first version.")

    class Meta:
        constraints = [
            models.UniqueConstraint(name="constituent_once", fields=["index", "entity"]),
            models.CheckConstraint(
                name="not_its_own_constituent",
                condition=~models.Q(index=models.F("entity")),
                violation_error_message="An index cannot hold itself.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.entity} in {self.index}"

    def clean(self) -> None:
        if self.entity_id and Constituent.objects.filter(index=self.entity_id).exists():
            raise ValidationError({"entity": f"{self.entity} is an index, and an index holds single names."})


class Terms(models.Model):
    """Shared by every contract that has these terms. `columns` is the whole; the rest is copied out for queries."""

    compression_id = models.CharField(max_length=24, unique=True)
    columns = models.JSONField()
    product = models.CharField(max_length=3)
    currency = models.CharField(max_length=3)
    underlying = models.CharField(max_length=100)
    effective_date = models.DateField(null=True)
    maturity_date = models.DateField()

    class Meta:
        verbose_name_plural = "terms"
        triggers = append_only()

    def __str__(self) -> str:
        return self.compression_id

    @cached_property
    def value(self) -> ProductTerms:
        """Return the terms in the form that the rules work with."""
        return building.restore(self.columns)

    @property
    def credit(self) -> CdsTerms:
        """Return `value`, for terms that are known to be those of a CDS."""
        assert isinstance(self.value, CdsTerms)
        return self.value

    @classmethod
    def ids_for(cls, wanted: Iterable[ProductTerms]) -> dict[str, int]:
        """Call `services.store_terms`. This is its released name, which other programs may use."""
        stored: dict[str, int] = import_string("clearing.products.services.store_terms")(wanted)
        return stored
