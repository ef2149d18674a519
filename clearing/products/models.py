from collections.abc import Iterable
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import models

from clearing.products import building, indices, notation
from clearing.products.rules import Eligible
from clearing.products.terms import ProductTerms, SwapTerms
from portal.models import Service
from portal.models.guards import append_only
from portal.reading.columns import currency_code
from portal.reading.results import Unreadable


class EligibleProduct(models.Model):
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
            if self.service_id in ("CDS", "FX"):
                self.code = (notation.pair if self.service_id == "FX" else currency_code)(self.code)
        except Unreadable as fault:
            raise ValidationError({"code": fault.message}) from fault

    @classmethod
    def listing(cls) -> Eligible:
        return {(row.service_id, row.code): row.longest_years for row in cls.objects.all()}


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
        return building.restore(self.columns)

    @classmethod
    def ids_for(cls, wanted: Iterable[ProductTerms]) -> dict[str, int]:
        """Row ids by compression identifier, adding the rows that are missing."""
        by_id = {terms.compression_id: terms for terms in wanted}
        stored = cls.objects.filter(compression_id__any=list(by_id)).values_list("compression_id", "pk")
        missing = [
            cls(
                compression_id=terms.compression_id,
                columns=terms.texts,
                product=terms.product,
                currency=terms.currency,
                underlying=terms.underlying,
                effective_date=terms.effective_date if isinstance(terms, SwapTerms) else None,
                maturity_date=terms.maturity_date,
            )
            for terms in map(by_id.__getitem__, sorted(by_id.keys() - dict(stored).keys()))
        ]
        Terms.objects.bulk_create(missing, batch_size=2000, ignore_conflicts=True)
        return dict(stored.all())
