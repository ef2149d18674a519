import datetime

from django.core.exceptions import ValidationError
from django.db import models

from portal import calendars, words
from portal.models.guards import append_only
from portal.models.house import House

# A closure can come to light only when its fixing fails to arrive.
FURTHEST_BACK = datetime.timedelta(days=10)


class HolidayChange(models.Model):
    """One holiday that an admin added to a centre, or removed. A mistake is undone by a further change."""

    class Kind(models.TextChoices):
        ADD = "add", "Add a holiday"
        REMOVE = "remove", "Remove a holiday"

    centre = models.CharField(
        max_length=4,
        choices=[(code, code) for code in calendars.CENTRES],
        help_text="EUTA is TARGET, whose days are the house's. USNY is New York's banks, and USGS is SOFR's days.",
    )
    date = models.DateField()
    kind = models.CharField("change", max_length=6, choices=Kind)
    reason = models.CharField(max_length=200, help_text="Members read this.")
    made_on = models.DateField(editable=False, help_text="What was payable by this day keeps its dates.")

    class Meta:
        ordering = ["id"]
        triggers = append_only()

    def __str__(self) -> str:
        outcome = "is a holiday" if self.is_holiday else "is no longer a holiday"
        return f"{words.day(self.date)} {outcome} in {self.centre}"

    def clean(self) -> None:
        is_complete = self.date and self.kind and self.centre in calendars.CENTRES
        if is_complete and self._state.adding and (objection := self._objection(House.today())):
            raise ValidationError({"date": objection})

    def _objection(self, today: datetime.date) -> str:
        if self.date.weekday() > 4:
            return "Every centre is shut at weekends already."
        if self.date > calendars.LATEST:
            return f"Novate knows no day after {calendars.LATEST}."
        with calendars.using(self.edition_at(self.newest_mark())):
            is_holiday_now = self.date in calendars.holidays(self.centre)
        if is_holiday_now == self.is_holiday:
            state = "is a holiday already" if is_holiday_now else "is not a holiday"
            return f"{words.day(self.date)} {state} in {self.centre}."
        if self.date > today:
            return ""
        if self.centre == calendars.TARGET:
            return (
                "TARGET's days are the house's own, so only one after today can change. For today, add a special day."
            )
        if self.date < today - FURTHEST_BACK:
            return f"This is more than {FURTHEST_BACK.days} days ago, and what has been settled stays as it is."
        with calendars.using(calendars.SHIPPED):
            was_shipped = self.date in calendars.holidays(self.centre)
        if was_shipped and not self.is_holiday and self.date < today:
            return "This holiday has passed. Of past holidays, only one that an admin added can be removed."
        return ""

    @property
    def is_holiday(self) -> bool:
        return self.kind == self.Kind.ADD

    @classmethod
    def newest_mark(cls) -> int:
        """Return the id of the newest change. Changes are made one at a time, so none is later given a lower id."""
        return int(cls.objects.aggregate(mark=models.Max("pk", default=0))["mark"])

    @classmethod
    def edition_at(cls, mark: int | None) -> calendars.Edition:
        """Return the holidays as they stood at a mark. What has no mark is older than Novate's corrections."""
        if mark is None:
            return calendars.UNCORRECTED
        return _edition_of(cls.objects.filter(pk__lte=mark))

    @classmethod
    def adopt_latest(cls) -> None:
        """Put every change so far in force. Each request, job and command begins with this."""
        calendars.adopt(_edition_of(cls.objects.all()))


def _edition_of(rows: models.QuerySet[HolidayChange]) -> calendars.Edition:
    changes = (calendars.Change(row.centre, row.date, row.is_holiday, row.made_on) for row in rows)
    return calendars.edition(tuple(changes))
