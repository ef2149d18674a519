"""Whether the house has the market data that it needs. It asks the very market that margin would be run on."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date, datetime

import numpy as np
from django.db.models import Max
from django.urls import reverse

from clearing.margin.models import Run
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors.context import Context
from clearing.margin.selectors.parameters import in_force
from clearing.market.models import Observation, Series
from clearing.market.rules import market_data
from clearing.market.rules.history import open_days
from clearing.market.rules.market_data import CURVE, FIXING, FX, SPREAD, Name
from clearing.market.selectors import freshness
from clearing.products.rules import indices
from clearing.products.rules.terms import reference_key
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.market import Market
from collateral.models import Asset, Balance
from portal import calendars, timetable, words
from portal.models import House, Service
from portal.roles import Role
from reports.selectors.readiness.findings import Finding, Remedy
from reports.selectors.readiness.usage import Product, Usage, euro_rates

TOPIC = "market data"
LONGEST_PERIOD_DAYS = 372  # A year, with room for a period's dates to have been moved.
_PUBLISHERS = {
    (CURVE, "USD-SOFR"): "The US Treasury's par yields can stand in for it.",
    (FIXING, "USD-SOFR"): "The New York Fed publishes it.",
    (FIXING, "EUR-ESTR"): "The ECB publishes it.",
    (FIXING, "GBP-SONIA"): "The Bank of England publishes it.",
    (FX, "EUR/USD"): "The ECB's reference rates have it.",
    (FX, "EUR/GBP"): "The ECB's reference rates have it.",
}


def context_for(house: House, now: datetime) -> Context:
    """Return the market and the parameters that a margin run would have, on this Business Day or else the next."""
    day = calendars.business_date(now)
    mark = Observation.objects.aggregate(mark=Max("pk", default=0))["mark"]
    parameters = asdict(in_force())
    latest = Run.objects.order_by("pk").last()
    if latest and (latest.day, latest.market_mark, latest.parameters["method"]) == (day, mark, parameters["method"]):
        return contexts.for_run(latest)  # This process may have read its history already.
    return Context(Run(day=day, at=now, market_mark=mark, parameters=parameters, is_sandbox=house.is_sandbox))


def findings(context: Context, usage: Usage, now: datetime) -> Iterator[Finding]:
    """Report each series that is missing, stale or too short for what the house uses."""
    needed = _needed(context, usage)
    for name, service_to_simulate in needed.items():
        yield from _check_series(context, name, service_to_simulate, calendars.local_date(now))
    for service in Service.objects.all():
        yield from _check_idle_products(context, usage, service)
    yield from _check_spreads(context, usage)
    if usage.products:
        yield from _check_cash(context.market, usage, needed)
    if not context.run.is_sandbox:
        yield from _check_past_fixings(context.market, usage)
        yield from _check_tonights_close(context.market, needed, now)


def _upload() -> Remedy:
    return Remedy("Upload market data", reverse("upload-new", args=["market"]), Role.RISK, reverse("market"))


def _label(name: Name) -> str:
    kind, series = name
    return f"{series} {'rate' if kind == FX else kind}"


def _needed(context: Context, usage: Usage) -> dict[Name, str]:
    """Map each series that must be current to a service that takes scenarios from it, or to an empty string."""
    needed: dict[Name, str] = {}
    for product in usage.products:
        for name in product.series:
            needed.setdefault(name, "")
        needed |= dict.fromkeys(product.simulated, product.service.code)
    for reference in usage.references:
        if not context.parameters.reference(reference_key(reference)).has_defaulted:
            needed[SPREAD, reference] = "CDS"
    lodged = Balance.objects.filter(amount__gt=0).values_list("asset__currency", "account__service__base_currency")
    for currency, base_currency in lodged.order_by().distinct():
        for name in euro_rates(currency, base_currency) if currency != base_currency else ():
            needed.setdefault(name, "")
    return dict(sorted(needed.items()))


def _check_series(context: Context, name: Name, service_to_simulate: str, today: date) -> Iterator[Finding]:
    kind, series = name
    history = context.market.history(kind, series)
    source = _PUBLISHERS.get(name, "")
    if history is None:
        wanted = f"Margin needs its last {_least_days(context)} or more. " if service_to_simulate else ""
        yield Finding(TOPIC, f"The {_label(name)} is missing. {wanted}{source}".strip(), (_upload(),))
    elif kind == FIXING:
        due = market_data.due_date(kind, series, today)
        if history.latest < due:
            text = f"The {_label(name)} for {due} is late. Its latest is of {history.latest}. {source}"
            yield Finding(TOPIC, text.strip(), (_upload(),), is_blocking=not _can_be_estimated(context.market, series))
    elif fault := _fault(context, name, service_to_simulate):
        yield Finding(TOPIC, f"{fault} {source}".strip(), (_upload(),))


def _can_be_estimated(market: Market, index_name: str) -> bool:
    index = indices.named(index_name, "")
    try:
        market.overnight_rate(index.currency)
    except Unpriceable:
        return False
    return index.is_overnight


def _fault(context: Context, name: Name, service_to_simulate: str) -> str:
    """Say why margin could not use a series: it is stale, lacks a point, fits no curve, or has too short a past."""
    kind, series = name
    try:
        tenors = context.market.quotes(kind, series)[0] if kind != FX else (market_data.SPOT,)
        context.market.current(kind, series)
        if kind == CURVE:
            index = indices.named(series, "")
            if index.is_overnight:
                context.market.curve(index)
        if service_to_simulate:
            context.engine(service_to_simulate).past.known(kind, series, tenors)
    except Unpriceable as fault:
        return str(fault)
    return ""


def _lacking(market: Market, products: Iterable[Product]) -> str:
    """Name the series that these products need and the house has none of, a kind at a time."""
    lacking = {name for product in products for name in product.series if market.history(*name) is None}
    phrases = []
    for kind, noun in ((CURVE, "curve"), (FIXING, "fixing"), (FX, "rate")):
        if names := sorted(series for own_kind, series in lacking if own_kind == kind):
            plural = "s" if len(names) > 1 else ""
            phrases.append(f"the {words.listed(names, 'and', most=20)} {noun}{plural}")
    return ", ".join(phrases)


def _least_days(context: Context) -> str:
    method = context.parameters.method
    return f"{method.least_scenarios + method.horizon_days:,} Business Days"


def _check_idle_products(context: Context, usage: Usage, service: Service) -> Iterator[Finding]:
    """Report what is eligible and has no data. That blocks only a service with accounts and nothing else to clear."""
    idle = [each for each in usage.idle if each.service == service]
    eligible_products = Remedy("Eligible products", reverse("admin:products_eligibleproduct_changelist"), Role.ADMIN)
    if service in usage.services and not any(each.service == service for each in usage.products):
        accounts = f"{reverse('admin:portal_account_changelist')}?service__code__exact={service}"
        close = Remedy(f"Or close the {service} accounts", accounts, Role.ADMIN)
        if not idle:
            yield Finding(TOPIC, f"{service} has accounts, and no eligible product.", (eligible_products, close))
            return
        # Publishers offer all that a dollar product needs, so that is the one to suggest.
        example = next((each for each in idle if each.paid_in == "USD"), idle[0])
        text = (
            f"{service} has accounts, and the market data for none of its products: "
            f"{words.listed((each.code for each in idle), 'and')}. Load one, with {_least_days(context)} of history "
            f"or more. {example.code}, for one, needs {_lacking(context.market, [example])}."
        )
        yield Finding(TOPIC, text, (_upload(), close))
    elif service not in usage.services and (lacking := _lacking(context.market, idle)):
        spreads = ", and each reference's spreads" if service.code == "CDS" else ""
        text = (
            f"{service} has no accounts, so it needs nothing yet. To clear all of its products it would need "
            f"{lacking}{spreads}. Margin takes {_least_days(context)} of history or more."
        )
        yield Finding(TOPIC, text, (_upload(),), is_blocking=False)
    elif service in usage.services and idle:
        text = (
            f"{service} lists {words.listed((each.code for each in idle), 'and')} as eligible, and would reject such "
            f"a trade for want of {_lacking(context.market, idle)}."
        )
        yield Finding(TOPIC, text, (_upload(), eligible_products), is_blocking=False)


def _check_spreads(context: Context, usage: Usage) -> Iterator[Finding]:
    """Before the first CDS has cleared, some reference must have the spreads for one."""
    if usage.references or context.run.is_sandbox or not any(each.code == "CDS" for each in usage.services):
        return
    first_fault = ""
    for reference in Series.objects.filter(kind=SPREAD).order_by("name").values_list("name", flat=True):
        fault = _fault(context, (SPREAD, reference), "CDS")
        if not fault:
            return
        first_fault = first_fault or fault
    text = f"CDS has accounts, and no reference has the spreads and the history that margin needs. {first_fault}"
    yield Finding(TOPIC, text.strip(), (_upload(),))


def _check_cash(market: Market, usage: Usage, needed: dict[Name, str]) -> Iterator[Finding]:
    """Report cash that members may lodge, and that could not be valued or would earn nothing."""
    base_currencies = {each.base_currency for each in usage.services}
    cash = Asset.objects.filter(is_eligible=True, issuer=None).values_list("code", flat=True)
    currencies = list(cash)
    converted: set[str] = set()
    for currency in currencies:
        for base_currency in base_currencies - {currency}:
            converted |= {currency, base_currency}
    for name in euro_rates(*sorted(converted)):
        if name not in needed and not market.has(*name):
            text = f"The {_label(name)} is missing or stale, and cash in another currency is valued by it."
            yield Finding(TOPIC, f"{text} {_PUBLISHERS.get(name, '')}".strip(), (_upload(),), is_blocking=False)
    for index in indices.KNOWN:
        name = (FIXING, index.name)
        is_lodged = index.is_overnight and index.currency in currencies
        if is_lodged and name not in needed and not _can_be_estimated(market, index.name):
            text = f"The {_label(name)} is missing or stale, so interest on {index.currency} cash waits."
            yield Finding(TOPIC, f"{text} {_PUBLISHERS.get(name, '')}".strip(), (_upload(),), is_blocking=False)


def _check_past_fixings(market: Market, usage: Usage) -> Iterator[Finding]:
    """Report a gap in the last year's fixings. A swap that has started needs every one of its current period."""
    for product in usage.products:
        history = market.history(FIXING, product.code) if product.service.code == "RATES" else None
        index = indices.named(product.code, "")
        if history is None or not index.is_overnight:
            continue
        days = open_days(index.fixing_calendar or index.calendar)
        days = days[(days >= market.today.toordinal() - LONGEST_PERIOD_DAYS) & (days <= history.days[-1])]
        missing = days[np.isnan(history.on(days, market_data.SPOT))]
        if missing.size:
            text = (
                f"The {index.name} fixing lacks {words.count(missing.size, 'day')} of the last year, the latest being "
                f"{date.fromordinal(int(missing[-1]))}. A swap whose current period began by then would be rejected."
            )
            yield Finding(TOPIC, text, (_upload(),), is_blocking=False)


def _check_tonights_close(market: Market, needed: dict[Name, str], now: datetime) -> Iterator[Finding]:
    """After the close, name what has still to come before the next run. It is not late until midnight."""
    if now < calendars.at(market.today, timetable.CLOSE):
        return
    next_day = calendars.add_business_days(market.today, 1, (calendars.TARGET,))
    latest = {
        (kind, key): day for kind, key, day in freshness.series_with_latest().values_list("kind", "key", "latest")
    }
    awaited = [
        _label((kind, series))
        for kind, series in needed
        if kind != FIXING
        and (market_data.latest_date(kind, series, latest) or date.min) < market_data.due_date(kind, series, next_day)
    ]
    if awaited:
        run = words.moment(calendars.at(next_day, timetable.MARGIN_RUN))
        text = f"The run of {run} needs today's close of the {words.listed(awaited, 'and')}."
        yield Finding(TOPIC, text, (_upload(),), is_blocking=False)
