"""The clearing house itself: its identity, its services and its days."""

from datetime import date, datetime, time

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from portal import calendars, words
from portal.calendars import HouseCalendar
from portal.models.guards import amount, validate_lei, validate_zone


class House(models.Model):
    """The installation's one row."""

    name = models.CharField(max_length=100, default="Novate")
    lei = models.CharField("LEI", max_length=20, validators=[validate_lei], help_text="Starts every contract's UTI.")
    offers_blending = models.BooleanField(
        default=True, help_text="Patents may cover blending where you run. See the manual's limits."
    )
    has_warehouse = models.BooleanField(
        default=False,
        help_text="Whether operations carries files to and from a trade warehouse. "
        "If not, each CDS is acknowledged as it is booked.",
    )
    clears_unlisted = models.BooleanField(
        "clears unlisted CDS", default=True, help_text="Whether a CDS may be on a name that is not under References."
    )
    # Set on a sandbox alone, whose clock stands at `sandbox_time` and is on its way to `sandbox_target`.
    sandbox_time = models.DateTimeField(null=True, editable=False)
    sandbox_target = models.DateTimeField(null=True, editable=False)
    timetable_done_to = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name_plural = "house"
        constraints = [models.CheckConstraint(name="one_house", condition=models.Q(id=1))]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        members = apps.get_model("portal.Member").objects.filter(is_house=False)
        for holders in (members, apps.get_model("portal.Client").objects.all()):
            if self.lei and (holder := holders.filter(lei=self.lei).first()):
                raise ValidationError({"lei": f"This is the LEI of {holder}. The house needs one of its own."})

    @classmethod
    def current(cls) -> "House":
        return cls.objects.get(pk=1)

    @classmethod
    def today(cls) -> date:
        """Return the date in Paris by the house's clock, for a model's validation, which is not handed the time."""
        return calendars.local_date(cls.current().sandbox_time or timezone.now())

    @property
    def is_sandbox(self) -> bool:
        return self.sandbox_time is not None

    @property
    def is_advancing(self) -> bool:
        return bool(self.sandbox_time and self.sandbox_target and self.sandbox_time < self.sandbox_target)


class Service(models.Model):
    code = models.CharField(primary_key=True, max_length=8)
    name = models.CharField(max_length=50)
    base_currency = models.CharField(max_length=3)
    zone = models.CharField(max_length=40, validators=[validate_zone], help_text="Decides which day a trade falls on.")
    compression_opens = models.TimeField(
        null=True,
        blank=True,
        help_text="If set, an order inside the window runs at once, and one outside it has no effect. "
        "If empty, orders wait for the cut-off.",
    )
    compression_cut_off = models.TimeField()
    compression_zone = models.CharField(max_length=40, validators=[validate_zone])
    default_fund = amount(null=True, editable=False, help_text="Its size, once it has been sized.")

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def clean(self) -> None:
        opens = self.compression_opens
        cut_off = self.compression_cut_off
        if opens is not None and cut_off is not None and opens >= cut_off:
            raise ValidationError({"compression_opens": f"The window must open before its cut-off, {cut_off:%H:%M}."})


class SpecialDay(models.Model):
    """A Business Day on which the house does less than usual."""

    class Kind(models.TextChoices):
        NO_CLEARING = "no_clearing", "Not a Clearing Day"
        NO_SESSION = "no_session", "No real-time session"

    date = models.DateField(unique=True)
    kind = models.CharField(max_length=12, choices=Kind)
    reason = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["-date"]

    def __str__(self) -> str:
        return f"{self.date}: {self.get_kind_display()}"

    def clean(self) -> None:
        if self.date is None:
            return
        if self.date.weekday() > 4:
            raise ValidationError({"date": "The house is closed at weekends already."})
        if self.has_passed:
            raise ValidationError({"date": f"{words.day(self.date)} is in the past. Give today or a later day."})
        if not calendars.is_open(self.date, (calendars.TARGET,)):
            raise ValidationError({"date": "The house is closed on TARGET's holidays already."})

    @property
    def has_passed(self) -> bool:
        return self.date < House.today()

    @classmethod
    def calendar(cls) -> HouseCalendar:
        days = list(cls.objects.values_list("date", "kind"))
        return HouseCalendar(
            no_clearing=frozenset(day for day, kind in days if kind == cls.Kind.NO_CLEARING),
            no_session=frozenset(day for day, kind in days if kind == cls.Kind.NO_SESSION),
        )


class Extension(models.Model):
    """One day's later cut-off, for every member."""

    class What(models.TextChoices):
        COLLATERAL = "collateral", "The cut-off for collateral"
        COMPRESSION = "compression", "The cut-off for CDS compression orders"

    day = models.DateField()
    what = models.CharField(max_length=12, choices=What)
    until = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(name="extended_once", fields=["day", "what"])]

    def __str__(self) -> str:
        return f"{self.get_what_display()}, {self.day}"

    @classmethod
    def today(cls, what: str, now: datetime) -> datetime | None:
        """Return the moment to which today's cut-off has been extended, if it has."""
        return cls.objects.filter(day=calendars.local_date(now), what=what).values_list("until", flat=True).first()

    @classmethod
    def cut_off(cls, what: str, usual: time, now: datetime, zone: str = calendars.PARIS) -> time:
        until = cls.today(what, now)
        return max(usual, calendars.local_time(until, zone)) if until else usual
