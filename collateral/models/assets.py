from datetime import date, datetime, time
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from stdnum import isin

from collateral.rules import deadlines
from portal import calendars
from portal.calendars import CENTRES, ONE_DAY, TARGET
from portal.models import Extension, House
from portal.models.guards import figure, validate_bic, validate_iban
from portal.roles import MEMBERS, STAFF
from portal.scopes import Scope

# Where each currency settles, by FpML business centre code.
CURRENCY_CENTRES = {
    "AUD": "AUSY", "BRL": "BRSP", "CAD": "CATO", "CHF": "CHZU", "CZK": "CZPR", "DKK": "DKCO", "EUR": "EUTA",
    "GBP": "GBLO", "HUF": "HUBU", "JPY": "JPTO", "MXN": "MXMC", "NOK": "NOOS", "NZD": "NZWE", "PLN": "PLWA",
    "SEK": "SEST", "USD": "USNY", "ZAR": "ZAJO",
}  # fmt: skip


class IssuerGroup(models.Model):
    """Issuers whose securities together count in an account up to a share of its margin or a cap, if lower."""

    name = models.CharField(max_length=60, unique=True)
    share_pct = figure(0, 1000, "Of the account's margin requirement.")
    cap = figure(0, 10**13, "In euros.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Issuer(models.Model):
    name = models.CharField(max_length=100, unique=True)
    group = models.ForeignKey(IssuerGroup, models.PROTECT, related_name="issuers")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Haircut(models.Model):
    """A security that runs longer than its issuer's last band is not eligible."""

    issuer = models.ForeignKey(Issuer, models.CASCADE, related_name="haircuts")
    up_to_years = models.PositiveSmallIntegerField(help_text="Of remaining term.")
    haircut_pct = figure(0, 100)

    class Meta:
        ordering = ["up_to_years"]
        constraints = [models.UniqueConstraint(name="band_once", fields=["issuer", "up_to_years"])]

    def __str__(self) -> str:
        return f"{self.issuer}, up to {self.up_to_years} years"

    def clean(self) -> None:
        if self.up_to_years == 0:
            raise ValidationError({"up_to_years": "A band covers at least one year."})


class Asset(models.Model):
    """Something that members may lodge: a currency, or a security by its ISIN."""

    code = models.CharField(primary_key=True, max_length=12)
    name = models.CharField(max_length=100)
    currency = models.CharField(max_length=3, default="")
    centre = models.CharField(
        max_length=4, choices=[(code, code) for code in CENTRES], help_text="Whose holidays stop its settlement."
    )
    cut_off = models.TimeField(default=time(15), help_text="Paris time. A later instruction takes the next value date.")
    is_eligible = models.BooleanField(
        "eligible",
        default=True,
        help_text="If not, it cannot be deposited. A security also stops counting, ten Business Days later.",
    )
    # Securities alone.
    issuer = models.ForeignKey(Issuer, models.PROTECT, null=True, blank=True, related_name="+")
    maturity_date = models.DateField(null=True, blank=True)
    eligible_until = models.DateField(null=True, blank=True, help_text="The last day on which it counts.")
    warned_of = models.DateField(null=True, editable=False)
    # Cash alone.
    fx_haircut_pct = figure(0, 100, "Taken off what is in this currency, where it covers margin in another.", default=5)
    interest_spread_bp = figure(0, 1000, "Cash earns the overnight rate less this.", default=10)
    iban = models.CharField("IBAN", max_length=34, blank=True, validators=[validate_iban], help_text="The house's.")
    bic = models.CharField("BIC", max_length=11, blank=True, validators=[validate_bic])
    accrued_to = models.DateField(null=True, editable=False)
    # As the last margin run had them. The price is of one unit of cash or of nominal.
    euro_price = models.DecimalField(max_digits=28, decimal_places=16, null=True, editable=False)
    price_pct = models.DecimalField(max_digits=12, decimal_places=8, null=True, editable=False)
    priced_on = models.DateField(null=True, editable=False)
    overnight_pct = models.DecimalField(max_digits=12, decimal_places=8, null=True, editable=False)

    scope = Scope(staff=(*MEMBERS, *STAFF))

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def clean(self) -> None:
        if self.is_cash and not self._state.adding:
            return
        faults: dict[str, Any] = {
            name: "A security needs this." for name in ("issuer", "maturity_date") if not getattr(self, name)
        }
        if self.code != isin.compact(self.code) or not isin.is_valid(self.code):
            faults["code"] = "Give an ISIN in capitals, with a correct check digit."
        if not Asset.objects.filter(code=self.currency, currency=self.currency).exists():
            faults["currency"] = "Choose a currency that the house has as cash."
        if self.maturity_date and self.maturity_date <= House.today() and self._is_new("maturity_date"):
            faults["maturity_date"] = "This is not after today, so the security would count for nothing."
        if self.eligible_until and self._is_new("eligible_until"):
            if self.maturity_date and self.eligible_until > self.maturity_date:
                faults["eligible_until"] = f"It cannot be eligible after it matures, on {self.maturity_date}."
            elif self.eligible_until < House.today() - ONE_DAY:
                faults["eligible_until"] = "It has counted since then. To stop it counting at once, give yesterday."
        if faults:
            raise ValidationError(faults)

    def _is_new(self, field: str) -> bool:
        """Return whether the field differs from what the database has."""
        return not Asset.objects.filter(pk=self.pk, **{field: getattr(self, field)}).exists()

    @classmethod
    def cash_in(cls, currency: str) -> "Asset":
        """Return a currency's cash asset. For one that the house has never used, it is unsaved and ineligible."""
        known = cls.objects.filter(code=currency).first()
        centre = CURRENCY_CENTRES.get(currency, TARGET)
        return known or cls(code=currency, name=f"{currency} cash", currency=currency, centre=centre, is_eligible=False)

    def cut_off_on(self, day: date) -> datetime:
        """Return the day's cut-off, with any extension."""
        usual = calendars.at(day, self.cut_off)
        return calendars.at(day, Extension.cut_off(Extension.What.COLLATERAL, self.cut_off, usual))

    def next_cut_off(self, now: datetime, extended_until: datetime | None) -> datetime:
        """Return the first cut-off that an instruction can still make, given today's extension if there is one."""
        todays = max(self.cut_off, calendars.local_time(extended_until)) if extended_until else self.cut_off
        day = deadlines.earliest_value_date(now, todays, self.centre)
        return calendars.at(day, todays if day == calendars.local_date(now) else self.cut_off)

    @property
    def is_cash(self) -> bool:
        return self.code == self.currency

    @property
    def is_being_withdrawn(self) -> bool:
        """Return whether it is a security that has been told to stop counting, now or on a later day."""
        return not self.is_cash and (not self.is_eligible or self.eligible_until is not None)

    @property
    def counts_until(self) -> date | None:
        """Return the last day on which a security counts, or None for cash."""
        ends = (self.eligible_until, self.maturity_date and self.maturity_date - ONE_DAY)
        return None if self.is_cash else min(filter(None, ends), default=None)
