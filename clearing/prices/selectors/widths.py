"""The allowed bid-ask width: observed, or else the ten-day mean, or else fixed."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime
from typing import NamedTuple

from clearing.prices.models import DealerQuote, Policy, Requirement, Width
from clearing.prices.rules import fixing as fixing_rules
from clearing.prices.rules import widths as width_rules
from clearing.products.models import Constituent, Reference, Terms
from clearing.products.rules.terms import reference_key
from portal.models import SpecialDay


class Benchmark(NamedTuple):
    """A benchmark gives the key and name that a width goes by, and the key of the reference whose quotes set it."""

    key: str
    name: str
    quoted_key: str


class Benchmarks:
    """This finds a reference's benchmark. A family's series all take their width from the one that is on the run."""

    def __init__(self, day: date) -> None:
        self.references = Reference.objects.in_bulk(field_name="key")
        self.indices = set(Constituent.objects.values_list("index__key", flat=True))
        trading = (each for each in self.references.values() if each.family and not each.listed.why_closed(day))
        by_age = sorted(trading, key=lambda each: (each.series or 0, each.version))
        self.on_the_run = {reference_key(each.family): each for each in by_age}

    def for_reference(self, name: str) -> Benchmark:
        """Return the benchmark of a single name, or of a series of an index."""
        key = reference_key(name)
        reference = self.references.get(key)
        if reference and reference.family:
            family = reference_key(reference.family)
            return Benchmark(family, reference.family, self.on_the_run.get(family, reference).key)
        return Benchmark(key, name, key)


def allowed_widths(day: date, products: Collection[Terms]) -> dict[int, Width]:
    """Return each product's unsaved width on a day, by the id of its terms. Products with one benchmark share one."""
    policy = Policy.objects.get()
    calendar = SpecialDay.calendar()
    benchmarks = Benchmarks(day)
    participants = set(Requirement.objects.filter(day=day).values_list("member__code", flat=True))
    seen = defaultdict(list)
    for each in DealerQuote.objects.filter(day=day):
        seen[each.key].append(
            width_rules.ObservedQuote(datetime.combine(day, each.time), each.dealer, each.bid, each.ask, each.quality)
        )
    first = day
    for _ in range(width_rules.DAYS_IN_MEAN):
        first = calendar.previous_clearing_day(first)
    past = defaultdict(list)
    for old in Width.objects.filter(day__gte=first, day__lt=day, source=Width.Source.OBSERVED):
        past[old.key].append(old.points)
    found: dict[str, Width] = {}
    for terms in products:
        key, name, quoted = benchmarks.for_reference(terms.underlying)
        if key not in found:
            is_index = quoted in benchmarks.indices
            quotes = width_rules.unique_quotes(seen[quoted], participants)
            points = policy.index_width if is_index else policy.name_width
            source = Width.Source.FIXED
            if observed := width_rules.observed_width(quotes, is_index=is_index, least_dealers=policy.least_dealers):
                points = observed
                source = Width.Source.OBSERVED
            elif past[key]:
                points = fixing_rules.mean(past[key])
                source = Width.Source.MEAN
            dealers = len({each.dealer for each in quotes})
            found[key] = Width(
                day=day,
                key=key,
                name=name,
                is_index=is_index,
                points=points,
                source=source,
                quotes=len(quotes),
                dealers=dealers,
            )
    return {terms.pk: found[benchmarks.for_reference(terms.underlying).key] for terms in products}
