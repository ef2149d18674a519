"""The allowed bid-ask width: observed, or else the ten-day mean, or else fixed."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, datetime

from django.db import transaction
from django.urls import reverse

from clearing.prices import rules
from clearing.prices.files import DealerRow
from clearing.prices.models import DealerQuote, Policy, Requirement, Round, Width
from clearing.products.models import Constituent, Reference, Terms
from clearing.products.terms import reference_key
from portal import access, audit, calendars, notices, words
from portal.errors import Conflict
from portal.models import House, SpecialDay, Upload, User
from portal.roles import Role


class Benchmarks:
    """A family's series all take their width from the one that is on the run."""

    def __init__(self, day: date) -> None:
        self.references = Reference.objects.in_bulk(field_name="key")
        self.indices = set(Constituent.objects.values_list("index__key", flat=True))
        trading = (each for each in self.references.values() if each.family and not each.listed.why_closed(day))
        by_age = sorted(trading, key=lambda each: (each.series or 0, each.version))
        self.on_the_run = {reference_key(each.family): each for each in by_age}

    def of(self, name: str) -> tuple[str, str, str]:
        """The key and the name that its width goes by, and the key of the reference whose quotes set it."""
        key = reference_key(name)
        if (reference := self.references.get(key)) and reference.family:
            family = reference_key(reference.family)
            return family, reference.family, self.on_the_run.get(family, reference).key
        return key, name, key


def work_out(day: date, products: Collection[Terms]) -> dict[int, Width]:
    """Unsaved, by terms. Products with one benchmark share one."""
    policy = Policy.objects.get()
    calendar = SpecialDay.calendar()
    benchmarks = Benchmarks(day)
    participants = set(Requirement.objects.filter(day=day).values_list("member__code", flat=True))
    seen = defaultdict(list)
    past = defaultdict(list)
    first = day
    for each in DealerQuote.objects.filter(day=day):
        seen[each.key].append(
            rules.Seen(datetime.combine(day, each.time), each.dealer, each.bid, each.ask, each.quality)
        )
    for _ in range(rules.DAYS_IN_MEAN):
        first = calendar.previous_clearing_day(first)
    for old in Width.objects.filter(day__gte=first, day__lt=day, source=Width.Source.OBSERVED):
        past[old.key].append(old.points)
    found: dict[str, Width] = {}
    for terms in products:
        key, name, quoted = benchmarks.of(terms.underlying)
        if key not in found:
            is_index = quoted in benchmarks.indices
            quotes = rules.unique_quotes(seen[quoted], participants)
            points = policy.index_width if is_index else policy.name_width
            source = Width.Source.FIXED
            if observed := rules.observed_width(quotes, is_index=is_index, least_dealers=policy.least_dealers):
                points = observed
                source = Width.Source.OBSERVED
            elif past[key]:
                points = rules.mean(past[key])
                source = Width.Source.MEAN
            counts = {"quotes": len(quotes), "dealers": len({each.dealer for each in quotes})}
            found[key] = Width(day=day, key=key, name=name, is_index=is_index, points=points, source=source, **counts)
    return {terms.pk: found[benchmarks.of(terms.underlying)[0]] for terms in products}


def keep(day: date, products: Collection[Terms], now: datetime) -> dict[int, Width]:
    widths = work_out(day, products)
    made = Width.objects.bulk_create({each.key: each for each in widths.values()}.values())
    before = Width.objects.filter(day=SpecialDay.calendar().previous_clearing_day(day), source=Width.Source.MEAN)
    again = before.filter(key__in=[each.key for each in made if each.source == Width.Source.MEAN])
    if names := words.listed(again.order_by("name").values_list("name", flat=True), "and"):
        text = f"The ten-day mean has set the bid-ask width of {names} for more than a day. Tell the Risk Committee."
        notices.tell_staff(Role.RISK, text, link=f"{reverse('fixings')}?day={day}", at=now, by_email=True)
    return widths


@transaction.atomic
def record(rows: Sequence[DealerRow], *, actor: User, now: datetime, upload: Upload | None = None) -> dict[int, str]:
    """They replace the day's earlier ones. Gives, by row, why a quote is of no benchmark."""
    access.require(actor, [Role.RISK], "record dealers' quotes")
    day = calendars.local_date(now, calendars.LONDON)
    if stray := next((each for each in rows if each.date != day), None):
        raise Conflict("wrong_day", f"Row {stray.row} is of {stray.date}. Only today's quotes, of {day}, can be used.")
    if Round.objects.select_for_update(no_key=True).filter(day=day, is_firm__isnull=False):
        raise Conflict("window_closed", "Today's prices are fixed, so its widths can no longer change.")
    benchmarks = Benchmarks(day)
    left_out = {}
    for each in rows:
        if each.tenor != "5Y":
            left_out[each.row] = "Only the five-year quote is a benchmark."
        elif benchmarks.of(each.reference)[2] != reference_key(each.reference):
            left_out[each.row] = f"{each.reference} is not on the run."
    DealerQuote.objects.filter(day=day).delete()
    kept = ("time", "dealer", "bid", "ask", "quality")
    made = DealerQuote.objects.bulk_create(
        DealerQuote(
            day=day, key=reference_key(each.reference), upload=upload, **{name: getattr(each, name) for name in kept}
        )
        for each in rows
        if each.row not in left_out
    )
    text = f"Recorded {words.count(len(made), 'dealer quote')} for {day}"
    audit.record("prices.dealer_quotes", upload or House.current(), text, actor=actor, members=[], at=now)
    return left_out
