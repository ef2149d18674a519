"""Every number that margin depends on, beside market data and positions. Each run keeps a copy."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from clearing.market.rules.market_data import FIXING_GRACE_DAYS
from clearing.products.rules.terms import CdsTerms, reference_key


@dataclass(frozen=True)
class Method:
    """The house's settings for margin. The model of the same name says what each is for."""

    scenarios: int = 2500
    least_scenarios: int = 250
    horizon_days: int = 5
    client_horizon_days: int = 7
    decay: float = 0.992
    worst_losses: int = 6
    floor_confidence_pct: float = 99.5
    credit_confidence_pct: float = 99.7
    senior_recovery_pct: float = 40
    subordinated_recovery_pct: float = 20
    recovery_shift_pct: float = 10
    rate_shift_bp: float = 25
    index_floor_pct: float = 0.1
    name_floor_pct: float = 0.25
    index_bid_ask_bp: float = 1
    name_bid_ask_bp: float = 8
    index_threshold: float = 1_000_000_000
    name_threshold: float = 100_000_000
    default_fund: float = 100_000_000
    additional_threshold_pct: float = 45
    off_market_multiple: float = 10
    fixing_grace_days: int = FIXING_GRACE_DAYS

    @property
    def client_factor(self) -> float:
        """The factor on a client account's initial margin, for its longer horizon."""
        return float((self.client_horizon_days / self.horizon_days) ** 0.5)


@dataclass(frozen=True)
class Stress:
    """A named scenario of extreme moves in rates, the dollar and CDS spreads."""

    name: str
    short_rates_bp: float = 0
    long_rates_bp: float = 0
    dollar_pct: float = 0
    spreads_pct: float = 0


@dataclass(frozen=True)
class CreditProfile:
    """The extra margin and the limit that follow from a member's internal credit score."""

    additional_threshold_pct: float | None = None
    credit_multiplier: float = 1
    stress_risk_pct: float = 0
    largest_notional: float | None = None

    @property
    def is_impaired(self) -> bool:
        """Whether the member is charged credit quality margin."""
        return self.credit_multiplier > 1 or self.stress_risk_pct > 0


@dataclass(frozen=True)
class Reference:
    """A name, or an index with the weights of its names by key. What is None is taken from the method."""

    weights: Mapping[str, float] = field(default_factory=dict)
    member: str = ""
    recovery_pct: float | None = None
    bid_ask_bp: float | None = None
    threshold: float | None = None
    floor_pct: float | None = None
    event_recovery_pct: float | None = None  # Set from a credit event's announcement until it has settled.
    event_junior_recovery_pct: float | None = None  # Once the auction has given one.
    event_date: str | None = None  # ISO, and set for as long.
    has_defaulted: bool = False  # Any event but a restructuring, after which a name still trades.
    follows: str = ""  # The name whose spreads stand in for those that this one lacks.

    def event_recovery(self, seniority: str) -> float | None:
        """Return the recovery of this debt in the name's credit event, as a fraction, or None if it has no event."""
        is_junior = seniority != "senior" and self.event_junior_recovery_pct is not None
        pct = self.event_junior_recovery_pct if is_junior else self.event_recovery_pct
        return None if pct is None else pct / 100


@dataclass(frozen=True)
class EventsInProgress:
    """What the morning's credit events leave for margin to hold. It becomes two of the day's `Parameters`."""

    margin_held: Mapping[str, float] = field(default_factory=dict)
    triggered: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def joined_with(self, other: "EventsInProgress") -> "EventsInProgress":
        """Return these figures and the other's. Where both have one, the other's stands."""
        return EventsInProgress({**self.margin_held, **other.margin_held}, {**self.triggered, **other.triggered})


@dataclass(frozen=True)
class Parameters:
    """All the settings that one run works on. The names of the fields are the keys under which it stores them."""

    method: Method = Method()
    stresses: tuple[Stress, ...] = ()
    standings: Mapping[str, CreditProfile] = field(default_factory=dict)  # By member code. Runs store this name.
    references: Mapping[str, Reference] = field(default_factory=dict)  # By reference key.
    # By account code: credit event margin that is not yet to be returned, although its event has settled.
    event_margin_held: Mapping[str, float] = field(default_factory=dict)
    # By reference key and account code, once notices have ended: the protection sold that is still to settle.
    triggered: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    default_funds: Mapping[str, float] = field(default_factory=dict)  # By service, once it has been sized.
    holiday_mark: int | None = None  # The newest change of holidays that a run knows.

    @classmethod
    def restore(cls, kept: Mapping[str, Any]) -> "Parameters":
        """Rebuild the parameters that a run stored with `asdict`."""
        return cls(
            Method(**kept["method"]),
            tuple(Stress(**each) for each in kept["stresses"]),
            {code: CreditProfile(**each) for code, each in kept["standings"].items()},
            {key: Reference(**each) for key, each in kept["references"].items()},
            kept.get("event_margin_held", {}),
            kept.get("triggered", {}),
            kept.get("default_funds", {}),
            kept.get("holiday_mark"),
        )

    @cached_property
    def has_credit_events(self) -> bool:
        return any(each.event_recovery_pct is not None for each in self.references.values())

    @cached_property
    def own_names(self) -> dict[str, list[str]]:
        """The keys of the references that each member itself is, by member code."""
        names = defaultdict(list)
        for key, reference in self.references.items():
            names[reference.member].append(key)
        return names

    def credit_profile(self, member: str) -> CreditProfile:
        """Return a member's credit profile. One that has none is sound, and has no limit."""
        return self.standings.get(member, _SOUND)

    def reference(self, key: str) -> Reference:
        """Return the reference with this key. One that is not listed counts as a single name."""
        return self.references.get(key, _UNLISTED)

    def recovery(self, key: str, seniority: str) -> float:
        """Return the recovery that is assumed for a reference's debt, as a fraction."""
        if seniority != "senior":
            return self.method.subordinated_recovery_pct / 100
        own = self.reference(key).recovery_pct
        return (self.method.senior_recovery_pct if own is None else own) / 100

    def recoveries(self, terms: CdsTerms) -> tuple[float, float | None]:
        """Return a CDS's recovery, and the senior one that its spreads are quoted for: None after a default."""
        key = reference_key(terms.reference)
        name = self.reference(key)
        if name.has_defaulted:
            recovery = name.event_recovery(terms.seniority)
            if recovery is not None and self.awaits_event(terms):
                return recovery, None
        return self.recovery(key, terms.seniority), self.recovery(key, "senior")

    def awaits_event(self, terms: CdsTerms) -> bool:
        """Return whether a credit event that happened within a CDS's term has yet to settle."""
        if not self.has_credit_events:
            return False
        key = reference_key(terms.reference)
        names = self.reference(key).weights or (key,)
        event_dates = (self.reference(name).event_date for name in names)
        return any(day and day <= str(terms.maturity_date) for day in event_dates)

    @cached_property
    def stand_ins(self) -> dict[str, str]:
        """The name whose spreads stand in for those that a reference lacks, by that reference's key."""
        return {key: each.follows for key, each in self.references.items() if each.follows}

    def setting(self, key: str, name: str) -> float:
        """Return a reference's own `bid_ask_bp`, `threshold` or `floor_pct`, or else the method's for its type."""
        reference = self.reference(key)
        own = getattr(reference, name)
        if own is not None:
            return float(own)
        prefix = "index" if reference.weights else "name"
        return float(getattr(self.method, f"{prefix}_{name}"))


_SOUND = CreditProfile()
_UNLISTED = Reference()
