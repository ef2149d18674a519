"""The columns of the `trades` file."""

from dataclasses import replace
from decimal import Decimal

from clearing.products.rules import notation
from clearing.products.rules.building import SIDES
from clearing.products.rules.notation import for_each_leg
from portal import desks
from portal.reading.columns import ACCOUNT, Amount, Column, Day, Layout, Price, Rate, Text, currency_code, one_of

CURRENCY = Text(clean=currency_code)
DESK = Text(40, desks.spelling)
DIRECTIONS = {
    "pay": "p,payer,pays,pay fixed",
    "receive": "r,rec,rcv,recv,receiver,receives,receive fixed,rec fixed",
    "buy": "b,buyer,buys,bought,buy protection",
    "sell": "s,seller,sells,sold,sell protection",
}
CONTRACT_ID = Column(
    "contract_id",
    Text(clean=str.upper),
    "As the blotter shows it.",
    True,
    ("contract", "cleared trade id", "cleared trade", "contract ref", "contract number", "cleared id"),
)
PRODUCT = one_of(
    IRS="swap,interest rate swap", OIS="overnight index swap", CDS="credit default swap", NDF="non-deliverable forward"
)
RATE = Rate("percent", Decimal(50), unitless_headings=("rate", "fixed rate", "coupon", "fixed coupon", "coupon rate"))
SPREAD = Rate("bp", Decimal(5000), "spread_unit", ("spread", "floating spread"), (Decimal(1), Decimal(5000)))


def _rare(name: str, kind: Text | Day | Rate, about: str, *synonyms: str) -> Column:
    """Return an optional column that the template leaves out."""
    return Column(name, kind, about, synonyms=synonyms, in_template=False)


def _leg_columns(side: str) -> list[Column]:
    short = "float" if side == "floating" else "fix"
    forms = (side, short, f"{side} leg", f"{short} leg")
    frequency = (f"{form} {word}" for form in forms for word in ("freq", "frequency", "payment frequency"))
    day_count = (f"{form} {word}" for form in forms for word in ("day count", "dcf", "basis", "day count fraction"))
    return [
        _rare(
            f"{side}_frequency",
            Text(clean=notation.frequency),
            "Swaps: `1M` to `1Y`, or `1T` for one period.",
            *frequency,
        ),
        _rare(f"{side}_day_count", Text(clean=notation.day_count), "Swaps: such as `ACT/360` or `30/360`.", *day_count),
        _rare(f"{side}_first_regular_date", Day(), "Swaps: where an initial stub ends, if `stub` cannot say."),
        _rare(f"{side}_last_regular_date", Day(), "Swaps: where a final stub starts, if `stub` cannot say."),
    ]


_EVERY_TRADE = (
    Column(
        "trade_id", Text(), "Booked once, ever.", True, ("trade ref", "trade reference", "deal id", "cleared trade id")
    ),
    Column("product", PRODUCT, "`IRS`, `OIS`, `CDS` or `NDF`.", True, ("product type", "instrument", "trade type")),
    Column("account", ACCOUNT, "The side that `direction` describes.", True, ("account code", "account id", "acct")),
    Column(
        "counterparty_account",
        ACCOUNT,
        "The other side.",
        True,
        ("counterparty", "cpty", "cpty account", "counterparty acct", "cp account"),
    ),
    Column(
        "direction",
        one_of(**DIRECTIONS),
        "`pay` or `receive` fixed; `buy` or `sell` protection, or the notional currency.",
        True,
        ("pay/rec", "pay/receive", "buy/sell", "side", "p/r", "b/s"),
    ),
    Column("notional", Amount("currency"), "Above zero.", True, ("notional amount", "nominal", "amount", "principal")),
    Column("currency", CURRENCY, "Of the notional.", True, ("ccy", "curr", "notional currency", "notional ccy")),
    Column("rate_pct", RATE, "Swaps: the fixed rate. CDS: the coupon."),
    Column("effective_date", Day(), "Swaps: unadjusted.", False, ("start date", "effective", "start", "eff date")),
    Column("maturity_date", Day(), "Unadjusted.", True, ("maturity", "end date", "termination date", "mat date")),
    Column(
        "index",
        Text(),
        "Swaps: such as `USD-SOFR`, or any FpML name.",
        False,
        ("floating index", "float index", "floating rate index"),
    ),
    Column("reference", Text(), "CDS: the index or the name.", False, ("reference entity", "ref entity", "entity")),
    Column("pair", Text(clean=notation.pair), "NDF: such as `USD/INR`.", False, ("currency pair", "ccy pair")),
    Column(
        "forward_rate",
        Price(),
        "NDF: the pair's second currency per unit of its first.",
        False,
        ("fwd rate", "forward"),
    ),
    Column("fixing_date", Day(), "NDF: the day whose rate settles it.", False, ("fixing", "valuation date")),
    Column("trade_date", Day(), "Default: the day that it is submitted.", False, ("traded", "deal date")),
    Column("desk", DESK, "The desk of `account`.", False, ("book", "trading desk")),
    Column("counterparty_desk", DESK, "The desk of `counterparty_account`.", False, ("cpty desk",)),
    Column(
        "upfront",
        Amount("currency", is_signed=True),
        "CDS and swaps: what `account` pays; negative if it receives.",
        False,
        ("upfront amount", "upfront fee"),
    ),
    Column("upfront_date", Day(), "Default: three Business Days after the trade date."),
)
_CONVENTION = for_each_leg(notation.convention)
_CONVENTIONS = (
    _rare(
        "seniority",
        one_of(senior="snr,sen,snrfor,senior unsecured", subordinated="sub,sublt2"),
        "CDS: `senior` (default) or `subordinated`.",
    ),
    _rare("settlement_currency", CURRENCY, "NDF. Default: `USD`.", "settlement ccy"),
    _rare("index_tenor", Text(clean=notation.tenor), "IRS: such as `3M`.", "float tenor", "floating tenor"),
    _rare("spread_bp", SPREAD, "Swaps: added to the floating rate."),
    *(column for side in SIDES for column in _leg_columns(side)),
    _rare(
        "stub",
        one_of(
            short_initial="short front,front,initial,short start",
            long_initial="long front,long start",
            short_final="short back,back,final,short end",
            long_final="long back,long end",
            none="",
        ),
        "Swaps whose periods do not fit: `short_initial` (default), `long_initial`, `short_final` or `long_final`.",
        "stub type",
    ),
    _rare(
        "roll_day",
        for_each_leg(notation.roll_day),
        "Swaps: 1 to 31, `EOM` or `IMM`. Default: from the dates.",
        "roll",
        "roll convention",
    ),
    _rare(
        "payment_lag",
        for_each_leg(notation.lag),
        "Swaps: business days from a period's end to its payment.",
        "pay lag",
        "payment delay",
        "payment lag days",
    ),
    _rare(
        "calendars",
        for_each_leg(notation.centres),
        "Swaps: FpML centres, joined as `GBLO+USNY`.",
        "calendar",
        "business centres",
        "business centers",
    ),
    _rare("payment_calendars", for_each_leg(notation.centres), "Default: `calendars`."),
    _rare("business_day_convention", _CONVENTION, "For period ends. Default: `MODFOLLOWING`.", "bdc"),
    _rare("effective_convention", _CONVENTION, "Default: `NONE`."),
    _rare("maturity_convention", _CONVENTION, "Default: as for period ends."),
    _rare("payment_convention", _CONVENTION, "Default: as for period ends."),
    _rare(
        "fixing_lag",
        Text(clean=notation.fixing_lag),
        "Swaps: business days by which a rate is observed early.",
        "fixing offset",
    ),
    _rare("fixing_calendars", Text(clean=notation.centres), "Default: the index's."),
    _rare("initial_rate_pct", Rate("percent", Decimal(99)), "Swaps: an agreed rate for the first floating period."),
    _rare(
        "initial_stub_rate",
        Text(clean=notation.stub_rate),
        "A tenor, two to interpolate (`3M+6M`), or a rate (`2.5%`).",
    ),
    _rare("final_stub_rate", Text(clean=notation.stub_rate), "As `initial_stub_rate`."),
)

TRADING_CODES = {"trading_code": "account", "counterparty_trading_code": "counterparty_account"}
_INDIRECT = tuple(
    _rare(name, Text(20, str.upper), f"Sends the leg of `{side}` to its client's indirect account with this code.")
    for name, side in TRADING_CODES.items()
)
# What exports of contracts, of their values and of trades have beyond these columns. A reader ignores them.
CONTRACT_EXTRAS = ("contract_id", "status", "uti", "compression_id", "cleared_at")
VALUE_EXTRAS = ("value", "value_currency")
NPV_EXTRAS = ("npv", "npv_currency")
TRADE_EXTRAS = ("reason", "submitted_at", "decided_at")
LAYOUT = Layout(
    (*_EVERY_TRADE, *_CONVENTIONS, *_INDIRECT), ignored=(*CONTRACT_EXTRAS, *VALUE_EXTRAS, *NPV_EXTRAS, *TRADE_EXTRAS)
)


def cds_columns(*names: str) -> list[Column]:
    """Return the named columns of a trades file, worded for another file that is of CDS alone."""
    abouts = {
        "reference": "The index or the name.",
        "rate_pct": "The coupon.",
        "direction": "`buy` or `sell` protection.",
        "seniority": "`senior` (default) or `subordinated`.",
        "account": "The account's code.",
    }
    known = {each.name: each for each in LAYOUT.columns}
    return [
        replace(
            known[name], about=abouts.get(name, known[name].about), is_required=name != "seniority", in_template=True
        )
        for name in names
    ]
