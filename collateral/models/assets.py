from datetime import time

from django.db import models

from portal.calendars import CENTRES


class Asset(models.Model):
    """Something that members may lodge."""

    code = models.CharField(primary_key=True, max_length=12)
    name = models.CharField(max_length=100)
    centre = models.CharField(
        max_length=4, choices=[(code, code) for code in CENTRES], help_text="Whose holidays stop its settlement."
    )
    cut_off = models.TimeField(default=time(15), help_text="Paris time. A later instruction takes the next value date.")
    is_eligible = models.BooleanField(
        "eligible", default=True, help_text="If not, it can be withdrawn but not deposited."
    )

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code
