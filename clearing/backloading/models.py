from datetime import date
from functools import cached_property

from django.db import models
from django.db.models import Q
from django.urls import reverse

from clearing.backloading.rules import schedule as schedule_rules
from clearing.backloading.rules.schedule import Schedule
from clearing.trades.models import Economics, Trade
from collateral.models import Call
from collateral.rules.funds import cover_used_pct
from portal.calendars import HouseCalendar
from portal.models import Account, Member, Upload
from portal.models.guards import append_only, never_deleted
from portal.roles import MEMBERS, STAFF, Role
from portal.scopes import Scope
from portal.timetable import BACKLOADING


def cycle_schedule(start: date, calendar: HouseCalendar, *, is_weekly: bool) -> Schedule:
    """Return the deadlines of a cycle that starts on this day, at the hours that the timetable gives."""
    step_times = {name: at for name, (_, at) in BACKLOADING.items()}
    return schedule_rules.deadlines(start, calendar, step_times, is_weekly=is_weekly)


class GoldRecord(Economics):
    """A bilateral CDS, as the trade warehouse has it. One that changes is removed, and comes back as another."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    counterparty_account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    counterparty_desk = models.CharField(max_length=40, blank=True)
    digest = models.CharField(max_length=64, help_text="Of what its row stated, to tell whether it has changed.")
    upload = models.ForeignKey(Upload, models.PROTECT, related_name="+")
    removed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(name="record_once", fields=["reference"], condition=Q(removed_at=None))]
        triggers = never_deleted()

    def __str__(self) -> str:
        return self.reference

    @property
    def sides(self) -> set[int]:
        return {self.account_id, self.counterparty_account_id}

    def is_of(self, trade: Trade) -> bool:
        """Return whether a trade has this record's accounts, terms, rate and position, from either side."""
        sign = 1 if trade.account_id == self.account_id else -1
        ours = (self.terms_id, self.rate, self.position)
        theirs = (trade.terms_id, trade.rate, sign * trade.position)
        return self.sides == {trade.account_id, trade.counterparty_account_id} and ours == theirs

    def as_trade(self) -> Trade:
        """Return the record as an unsaved trade that waits to be backloaded."""
        shared = [field.name for field in Economics._meta.fields]
        shared += ["account", "counterparty_account", "counterparty_desk"]
        return Trade(
            **{name: getattr(self, name) for name in shared},
            status=Trade.Status.WAITING,
            stage=Trade.Stage.BACKLOADING,
            is_backloaded=True,
            upload_id=self.upload_id,
        )


class Cycle(models.Model):
    class Kind(models.TextChoices):
        WEEKLY = "weekly"
        DAILY = "daily"

    class Status(models.TextChoices):
        OPEN = "open"
        MATCHED = "matched"
        IRREVOCABLE = "irrevocable"
        PRE_REGISTERED = "pre_registered", "Pre-registered"
        DONE = "done"
        CANCELLED = "cancelled"

    REVOCABLE = (Status.OPEN, Status.MATCHED)

    kind = models.CharField(max_length=6, choices=Kind)
    start = models.DateField()
    status = models.CharField(max_length=14, choices=Status, default=Status.OPEN)
    reason = models.TextField(blank=True)
    ended_at = models.DateTimeField(null=True)
    calls = models.ManyToManyField(Call, related_name="+")

    # Its dates are public. What is in it is not.
    scope = Scope(staff=(*STAFF, *MEMBERS, Role.SOURCE))

    def __str__(self) -> str:
        return f"{self.get_kind_display()} backloading cycle of {self.start}"

    def get_absolute_url(self) -> str:
        return reverse("backloading-cycle", args=[self.pk])

    @property
    def is_weekly(self) -> bool:
        return self.kind == self.Kind.WEEKLY

    def schedule(self, calendar: HouseCalendar) -> Schedule:
        return cycle_schedule(self.start, calendar, is_weekly=self.is_weekly)


class Item(models.Model):
    """A transaction in a cycle. A weekly one is a gold record, and gets its trade when both sides have chosen it."""

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="items")
    record = models.ForeignKey(GoldRecord, models.PROTECT, null=True, related_name="+")
    trade = models.OneToOneField(Trade, models.PROTECT, null=True, related_name="+")
    reference = models.CharField("trade id", max_length=100)
    first = models.ForeignKey(Member, models.PROTECT, related_name="+")
    second = models.ForeignKey(Member, models.PROTECT, related_name="+")
    first_chose = models.BooleanField(default=False)
    second_chose = models.BooleanField(default=False)
    removal_asked_by = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True, help_text="Why it got no trade.")

    scope = Scope(members=("first", "second"), user="trade__submitted_by")

    class Meta:
        verbose_name = "backloading transaction"
        triggers = never_deleted()

    def __str__(self) -> str:
        return self.reference

    @cached_property
    def deal(self) -> Trade:
        """Return the transaction's trade, or an unsaved one from its Gold Record if it has none."""
        if self.trade:
            return self.trade
        assert self.record
        unsaved = self.record.as_trade()
        unsaved.reason = self.reason
        return unsaved

    @property
    def standing(self) -> str:
        """Return the transaction's status, in the word that pages and reports show."""
        is_open = self.cycle.status == Cycle.Status.OPEN
        if self.trade is None:
            if not is_open:
                return "left out"
            return "ineligible" if self.reason else "eligible"
        if self.trade.status != Trade.Status.WAITING:
            return "novated" if self.trade.status == Trade.Status.CLEARED else "rejected"
        if self.trade.stage == Trade.Stage.TAKE_UP:
            return "take-up"
        return "waiting" if is_open else self.cycle.get_status_display().lower()

    @property
    def is_removable(self) -> bool:
        """Return whether its trade waits, and not for take-up, in a cycle that is not yet irrevocable."""
        if self.trade is None or self.cycle.status not in Cycle.REVOCABLE:
            return False
        return self.trade.status == Trade.Status.WAITING and self.trade.stage != Trade.Stage.TAKE_UP

    def chosen_by(self, member_id: int | None) -> bool:
        """Return whether this member chose the transaction. For the house, return whether both did."""
        sides = ((self.first_id, self.first_chose), (self.second_id, self.second_chose))
        return all(chose for side, chose in sides if member_id in (None, side))


class Choice(models.Model):
    """The record that a member has said what it wants cleared in a weekly cycle, even if that is nothing."""

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="choices", db_index=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    at = models.DateTimeField(help_text="When it last chose.")

    scope = Scope(members=("member",))

    class Meta:
        constraints = [models.UniqueConstraint(name="one_choice_a_member", fields=["cycle", "member"])]
        triggers = never_deleted()

    def __str__(self) -> str:
        return f"{self.member}'s choice in the {str(self.cycle).lower()}"


class Estimate(models.Model):
    """What a house account's margin would be with its matched transactions."""

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="estimates")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    before = models.DecimalField(max_digits=22, decimal_places=2, null=True)
    after = models.DecimalField(max_digits=22, decimal_places=2, null=True)
    balance = models.DecimalField(max_digits=22, decimal_places=2)
    components = models.JSONField(default=dict)
    failure = models.TextField(blank=True)

    scope = Scope(members=("account__member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Estimate for {self.account}"

    @property
    def use_pct(self) -> int | None:
        """Return the cover that the account would use with the cycle, or None if it cannot be margined."""
        return None if self.after is None else cover_used_pct(self.after, self.balance)


class Objection(models.Model):
    """A member's report of an error in its matching report."""

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="objections")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    text = models.TextField()
    at = models.DateTimeField()

    scope = Scope(members=("member",))

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.member}: {self.text}"
