"""Adding or removing a centre's holiday, and what follows for the contracts and payments that the house has."""

from datetime import date, datetime, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count

from clearing.compression.services import rescheduling as compression
from clearing.margin.models import Run
from clearing.products.models import Terms
from clearing.products.rules import schedules
from clearing.products.rules.terms import CdsTerms, ProductTerms, SwapTerms
from clearing.trades.models import Contract
from collateral.services import rescheduling
from portal import access, calendars, clock, jobs, locks, words
from portal.errors import Conflict
from portal.impacts import Consequence
from portal.models import HolidayChange, House, Member, User
from portal.roles import Role

# No date that is further from a holiday than this is moved by it.
_REACH = timedelta(days=45)


@transaction.atomic
def record_change(change: HolidayChange, *, actor: User) -> None:
    """Record the change. Each process takes it up with its next request or job."""
    access.require(actor, [Role.ADMIN], "change a holiday")
    locks.hold_until_commit("holidays")
    house = House.current()
    if house.is_advancing:
        raise Conflict("clock_is_moving", "The sandbox's clock is moving. Change the holiday once it has stopped.")
    change.made_on = calendars.local_date(clock.read(house))
    try:
        # Another admin may have made the same change while this one waited for the lock.
        change.full_clean()
    except ValidationError as error:
        raise Conflict("bad_holiday", " ".join(error.messages)) from error
    change.save()


@transaction.atomic
def follow_up(change: HolidayChange, *, actor: User, now: datetime) -> list[Consequence]:
    """Move what was due on a new holiday, and have margin run again on the new dates."""
    old = HolidayChange.edition_at(change.pk - 1)
    new = HolidayChange.edition_at(change.pk)
    found = _contracts_moved(change.date, old, new)
    with calendars.using(new):
        if change.centre == calendars.TARGET:
            found += compression.move_waiting_orders(now)
        if change.is_holiday:
            found += rescheduling.after_closure(change.centre, change.date, actor=actor, now=now)
    if Run.objects.exists():
        jobs.enqueue_anew("clearing.margin.tasks.again", title=f"Margin run, as {change}", as_of=now)
    return found


def _contracts_moved(day: date, old: calendars.Edition, new: calendars.Edition) -> list[Consequence]:
    live = Contract.objects.live()
    reached = Terms.objects.filter(pk__in=live.values("terms"), maturity_date__gte=day - _REACH)
    moved = [
        terms.pk for terms in reached.iterator() if _periods(terms.value, day, old) != _periods(terms.value, day, new)
    ]
    counts = dict(live.filter(terms__any=moved).values_list("account__member").annotate(Count("pk")))
    return [
        Consequence(member, f"It moves a date of {words.count(counts[member.pk], 'live contract')}.")
        for member in Member.objects.filter(pk__in=counts)
    ]


def _periods(terms: ProductTerms, day: date, holidays: calendars.Edition) -> schedules.Periods:
    with calendars.using(holidays):
        if isinstance(terms, SwapTerms):
            return schedules.fixed_periods(terms) + schedules.floating_periods(terms)
        return schedules.cds_periods(terms, day - _REACH) if isinstance(terms, CdsTerms) else ()
