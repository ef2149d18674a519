from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from clearing.market.rules import market_data
from portal import words
from portal.models import Upload
from portal.models.guards import append_only
from portal.roles import MEMBERS, STAFF, Role
from portal.scopes import Scope

# Members read market data too, since it is what explains their figures.
READERS = (*MEMBERS, *STAFF)
# Who may upload figures, and carry a close forward.
WRITERS = (Role.RISK,)


class Kind(models.TextChoices):
    CURVE = market_data.CURVE, "Curve"
    FIXING = market_data.FIXING, "Fixing"
    FX = market_data.FX, "FX rate"
    SPREAD = market_data.SPREAD, "CDS spread"
    PRICE = market_data.PRICE, "Price"


class Tolerance(models.Model):
    """What is plausible for one kind of figure."""

    kind = models.CharField(primary_key=True, max_length=8, choices=Kind)
    lowest = models.DecimalField(max_digits=14, decimal_places=6, help_text="A lower figure is refused.")
    highest = models.DecimalField(max_digits=14, decimal_places=6, help_text="A higher figure is refused.")
    largest_move = models.DecimalField(
        max_digits=8,
        decimal_places=2,
        help_text="A larger move is a warning. In points for a rate, and otherwise in percent.",
    )

    def __str__(self) -> str:
        return self.get_kind_display()

    def clean(self) -> None:
        if self.lowest is not None and self.highest is not None and self.lowest >= self.highest:
            raise ValidationError({"lowest": "This must be below the highest, or every figure would be refused."})
        if self.largest_move is not None and self.largest_move <= 0:
            raise ValidationError({"largest_move": "This must be above zero."})

    @property
    def bounds(self) -> market_data.Bounds:
        return market_data.Bounds(self.lowest, self.highest, self.largest_move)


class Series(models.Model):
    kind = models.CharField(max_length=8, choices=Kind)
    name = models.CharField(max_length=100)
    key = models.CharField(max_length=300, help_text="The name without its case and punctuation.")

    scope = Scope(staff=READERS)

    class Meta:
        verbose_name_plural = "series"
        constraints = [models.UniqueConstraint(name="series_once", fields=["kind", "key"])]

    def __str__(self) -> str:
        return f"{self.name} {self.kind}"

    def get_absolute_url(self) -> str:
        return reverse("series", args=[self.pk])

    @property
    def unit(self) -> str:
        return market_data.UNITS[self.kind]

    @property
    def title(self) -> str:
        """Return the series as a heading names it, such as `EUR/USD FX rate`."""
        return f"{self.name} {words.lowered(self.get_kind_display())}"

    @property
    def unit_in_words(self) -> str:
        """Return its unit, which for an FX rate names the two currencies."""
        first, _, second = self.name.partition("/")
        return f"{second} per {first}" if self.kind == Kind.FX and second else self.unit


class ObservationQuerySet(models.QuerySet["Observation"]):
    def current(self) -> "ObservationQuerySet":
        """Return only the observations that no later one has corrected."""
        later = Observation.objects.filter(
            series=models.OuterRef("series"), date=models.OuterRef("date"), id__gt=models.OuterRef("id")
        )
        return self.filter(~models.Exists(later))


class Observation(models.Model):
    """A series' figures for one day. A correction is a further row, so that an old result can be worked out again."""

    series = models.ForeignKey(Series, models.PROTECT, related_name="observations", db_index=False)
    date = models.DateField()
    points = models.JSONField(help_text="Decimal strings, by tenor.")
    is_synthetic = models.BooleanField()
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+", db_index=False)
    recorded_at = models.DateTimeField()
    carried_from = models.DateField(
        null=True, help_text="Set if these are an earlier close's figures, carried forward."
    )
    reason = models.CharField(max_length=300, db_default="", default="", help_text="Why they were carried forward.")

    objects = ObservationQuerySet.as_manager()
    scope = Scope(staff=READERS)

    class Meta:
        indexes = [models.Index(name="observations_by_day", fields=["series", "date", "id"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.series}, {self.date}"

    @property
    def figures(self) -> dict[str, Decimal]:
        """The day's figures by tenor, shortest first."""
        return {tenor: Decimal(self.points[tenor]) for tenor in sorted(self.points, key=market_data.days_in)}

    @property
    def source(self) -> str:
        if self.carried_from:
            return "carried"
        return "synthetic" if self.is_synthetic else "uploaded"
