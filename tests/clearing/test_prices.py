"""Contributed prices. Paris is an hour ahead of London, so the window is 17:00 to 17:35 here."""

import json
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st

from clearing.prices.models import Width
from clearing.prices.rules import fixing as fixing_rules
from clearing.prices.rules import widths as width_rules
from clearing.prices.services import firm_days
from clearing.products.models import Constituent, Reference
from portal.calendars import HouseCalendar
from tests.clearing.helpers.margin_days import cash
from tests.clearing.helpers.prices import close_window, crossing, open_window, quote
from tests.house import (
    CDS,
    Api,
    advance,
    breaches,
    browser,
    calc,
    clear,
    messages,
    needs,
    rows_in,
    run_morning,
    set_clock,
)

pytestmark = pytest.mark.steps("prices")


def quoting(**quotes):
    return [
        {"participant": name}
        | (dict(zip(("bid", "ask"), each.split("/"), strict=True)) if "/" in each else {"mid": each})
        for name, each in quotes.items()
    ]


@pytest.mark.parametrize("rule", ["price-fixing", "recoupon"])
def test_the_worked_examples(public, rule):
    example = json.loads((public.parent / "examples" / f"{rule}.json").read_text())
    assert calc(rule, example) == example["expected"]


@pytest.mark.parametrize(
    ("quotes", "price", "crosses"),
    [
        ({"A": "100"}, "100.0000", []),
        # C is narrowed to 100.1/100.3, and crosses B. Of the two pairs left, 99.95/100.1 counts.
        ({"A": "99.9/100.1", "B": "99.95/100.05", "C": "99/101.4"}, "100.0250", [("C", "B", "100.0750")]),
        # Touching is set aside, and is no cross.
        ({"A": "99.8/100", "B": "100/100.1", "C": "99.7/99.9"}, "99.9000", [("B", "C", "99.9500")]),
        ({"A": "99.9/100", "B": "100/100.2"}, "100.0500", []),
        # Ties go by code.
        (
            {"D": "101", "C": "101", "B": "100", "A": "100"},
            "100.5000",
            [("C", "A", "100.5000"), ("D", "B", "100.5000")],
        ),
    ],
)
def test_fixings_worked_by_hand(quotes, price, crosses):
    result = calc("price-fixing", {"max_width": "0.2", "quotes": quoting(**quotes)})
    assert result["price"] == price
    assert [tuple(each.values()) for each in result["crosses"]] == crosses


@pytest.mark.parametrize(("quote", "cause"), [("101/100", "above its ask"), ("100/100", "none is left")])
def test_a_case_with_no_price_says_why(quote, cause):
    with pytest.raises(CommandError, match=cause):
        calc("price-fixing", {"max_width": "0.2", "quotes": quoting(A=quote)})


@given(st.lists(st.tuples(st.integers(9900, 10100), st.integers(1, 60)), min_size=1, max_size=9), st.randoms())
def test_a_price_lies_among_the_quotes_whatever_their_order_and_nobody_crosses_itself(sides, chance):
    quotes = [
        fixing_rules.Quote(f"M{n}", Decimal(bid) / 100, Decimal(bid + gap) / 100) for n, (bid, gap) in enumerate(sides)
    ]
    fixed = fixing_rules.fix(quotes, Decimal("0.2"))
    assert fixed == fixing_rules.fix(chance.sample(quotes, len(quotes)), Decimal("0.2"))
    assert min(each.bid for each in quotes) <= fixed.price <= max(each.ask for each in quotes)
    assert all(each.bidder.participant != each.offerer.participant for each in fixed.crosses)


def test_only_unique_good_quotes_of_participants_within_the_hours_are_observed():
    def seen(at, dealer="A", bid=99, quality=8):
        return width_rules.ObservedQuote(
            datetime.fromisoformat(f"2026-12-21T{at}"), dealer, Decimal(bid), Decimal(100), quality
        )

    kept = [seen("14:00"), seen("14:01", bid=98), seen("14:01", "B"), seen("14:05:58"), seen("16:00")]
    # The second repeat is four minutes after the first quote, and not two after it was last seen.
    dropped = [seen("13:59"), seen("14:01:59"), seen("14:03:58"), seen("15:00", "X"), seen("15:00", quality=7)]
    assert width_rules.unique_quotes([*dropped, seen("16:00:01", "B"), *kept], {"A", "B"}) == kept


@pytest.mark.thorough
def test_a_year_has_30_drawn_firm_days_beside_its_quarter_ends(db):
    calendar = HouseCalendar()
    firm = [day for n in range(365) if firm_days.is_firm(day := date(2028, 1, 1) + timedelta(n), calendar)]
    ends = [date(2028, 3, 31), date(2028, 6, 30), date(2028, 9, 29), date(2028, 12, 29)]
    assert len(firm) == 34
    assert set(ends) <= set(firm)
    assert {each.weekday() for each in firm} & {5, 6} == set()


def fixing(name="risk", day="2026-12-21"):
    (only,) = Api(name).list("prices/fixings/", day=day)
    return only


def test_a_member_fills_in_its_own_file_and_the_last_quote_counts(held):
    clear(CDS | {"reference": "Korvath Stahl AG"}, CDS | {"reference": "Korvath Stahl AG", "direction": "sell"})
    open_window()
    assert needs("alp.input") == [("Quote", "2026-12-21T17:35")]
    (row,) = rows_in(browser("alp.input").get("/prices/?export=csv"))
    assert row["reference"] == CDS["reference"]
    assert row["max_width"] == "1"
    assert Api("alp.input").upload("prices", [row | {"mid": "99"}])["errors"] == []
    set_clock("2026-12-21T17:35+01:00")
    crossing()
    assert needs("alp.input") == []
    close_window()
    assert fixing()["price"] == "100.6500"
    assert fixing()["source"] == "contributed"
    assert Api("risk").list("prices/crosses/") == []
    assert len(Api("alp.input").list("prices/log/")) == 2
    assert "Prices are taken from 16:00 to 16:35" in messages(quote("alp", mid="100"))


def test_the_fixed_price_is_what_variation_margin_uses(held):
    open_window()
    crossing()
    close_window()
    run_morning("2026-12-22")
    # 100.65 clean, and two days' accrued coupon: 65,000 + 10m x 1% x 2/360. Cash settles three days later.
    assert cash("ALP-CDS-H", "2026-12-22")["value"] == pytest.approx(Decimal("-65555.56"), abs=40)


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        ({"mid": "10.05"}, "send it again as confirmed"),
        ({"bid": "80", "ask": "120"}, "send it again as confirmed"),
        ({"bid": "101", "ask": "100"}, "bid is above the ask"),
        ({"bid": "100"}, "a bid and an ask, or a mid alone"),
        ({"mid": "109.5", "confirmed": "yes"}, "it can be no higher"),
        ({"mid": "290"}, "If this is a spread"),
        ({"mid": "100", "reference": "Vantrel"}, "not in your requirement file"),
        ({"mid": "100", "currency": "USD"}, "not in your requirement file"),
    ],
)
def test_a_bad_quote_is_logged_and_leaves_the_one_before(held, figures, cause):
    open_window()
    quote("alp", mid="100.5")
    assert cause in messages(quote("alp", **figures))
    assert cause in Api("alp.auth").list("prices/log/", level="error")[0]["message"]
    assert Api("brv.input").list("prices/log/") == []
    assert Decimal(Api("alp.input").list("prices/requirements/")[0]["bid"]) == Decimal("100.5")


def test_quotes_by_api_in_spread_and_confirmed(held):
    open_window()
    alp = Api("alp.input")
    route = f"prices/requirements/{alp.list('prices/requirements/')[0]['id']}/"
    assert alp.post(f"{route}quote/", mid="80", confirmed=True).json()["level"] == "warning"
    assert alp.post(f"{route}quote/", unit="spread", bid="90", ask="100").status_code == 200
    # At its own coupon a CDS is at par, and ten basis points for 4.6 years of risky annuity are 0.46.
    bid, ask = (float(alp.get(route).json()[side]) for side in ("bid", "ask"))
    assert bid == 100
    assert ask == pytest.approx(100.46, abs=0.02)
    assert [Api(name).post(f"{route}quote/", mid="100").status_code for name in ("brv.input", "risk")] == [404, 403]


def test_a_firm_day_is_secret_and_then_its_cross_is_confirmed_or_missed(held):
    assert Api("operations").post("prices/firm-days/", date="2026-12-21").status_code == 403
    assert Api("risk").post("prices/firm-days/", date="2026-12-21").status_code == 201
    open_window()
    crossing()
    assert len(Api("risk").list("prices/firm-days/")) == 30
    for name in ("alp.input", "operations"):
        assert Api(name).get("prices/firm-days/").json().get("results", []) == []
        assert b"Firm Day" not in browser(name).get("/prices/").content
    close_window()
    (cross,) = Api("alp.input").list("prices/crosses/")
    # The seller pays 0.6 points of 2m, and one day's accrued coupon: 12,000 + 55.56.
    terms = [cross[name] for name in ("seller", "buyer", "price", "notional", "initial_payment")]
    assert terms == ["BRV", "ALP", "100.6000", "2000000.00", "-12055.56"]
    assert Api("chr.input").list("prices/crosses/") == []
    assert needs("brv.input") == [("Confirm", "2026-12-22T19:30")]
    route = f"prices/crosses/{cross['id']}/confirm/"
    set_clock("2026-12-22T19:30+01:00")
    assert [Api("alp.input").post(route, trade_reference="TRI-1").status_code for _ in range(2)] == [200, 409]
    advance("2026-12-22T19:31+01:00")
    assert Api("brv.input").post(route, trade_reference="TRI-1").json()["code"] == "too_late"
    assert [(each["member"], each["kind"]) for each in Api("operations").list("prices/misses/")] == [("BRV", "cross")]
    assert breaches() == {}


def test_a_member_sees_its_quote_among_unnamed_others_and_staff_get_the_case(held):
    open_window()
    crossing()
    close_window()
    route = f"prices/fixings/{fixing()['id']}/"
    assert [each["participant"] for each in Api("chr.input").get(f"{route}quotes/").json()] == ["", "CHR", ""]
    page = browser("chr.input").get(f"/{route}").content.decode()
    assert "Your quote" in page
    assert "BRV" not in page
    assert "ALP" not in page
    assert Api("chr.input").get(f"{route}case/").status_code == 403
    case = browser("risk").get(f"/{route}case/").json()
    crosses = [{"bidder": "BRV", "offerer": "ALP", "price": "100.6000"}]
    assert calc("price-fixing", case) == case["expected"] == {"price": "100.6500", "crosses": crosses}


@pytest.mark.whole_day
def test_with_too_few_quotes_a_composite_stands_in_and_the_silent_are_listed(held):
    open_window()
    crossing()
    close_window(until="18:15")
    open_window("2026-12-22")
    quote("alp", mid="100")
    close_window("2026-12-22", "18:15")
    advance("2026-12-22T19:30+01:00")
    run_morning("2026-12-23")
    first = fixing("alp.input")
    second = fixing("alp.input", "2026-12-22")
    assert second["source"] == "composite"
    assert Decimal(second["price"]) - Decimal(second["composite"]) == Decimal("100.65") - Decimal(first["composite"])
    assert sorted(each["member"] for each in Api("risk").list("prices/misses/")) == ["BRV", "CHR"]
    assert Api("alp.input").list("prices/misses/") == []


def observe(number, dealers=("ALP", "BRV", "CHR"), reference=CDS["reference"]):
    """Their widths are 0.2, 0.4, 0.2 and so on."""
    common = {"date": "2026-12-21", "reference": reference, "bid": "100", "quality": 8}
    rows = [
        common | {"time": f"14:{2 * n:02d}", "dealer": dealers[n % len(dealers)], "ask": ("100.2", "100.4")[n % 2]}
        for n in range(number)
    ]
    rows[0]["quality"] = f"{rows[0]['quality']}.0"  # As a spreadsheet may write it.
    done = Api("risk").upload("dealer-quotes", rows)
    assert done["errors"] == []
    return done


def widths():
    return [each["max_width"] for each in rows_in(browser("alp.input").get("/prices/?export=csv"))]


def test_the_width_is_observed_and_then_the_mean_of_which_risk_is_told_on_its_second_day(held):
    open_window()
    for arguments, width in (((9,), "1"), ((10, ("ALP", "BRV")), "1"), ((10,), "0.3")):
        observe(*arguments)
        assert widths() == [width]
    close_window()
    # Ten Clearing Days before the 22nd is the 8th.
    like = Width.objects.values("key", "name", "is_index", "source", "quotes", "dealers").get()
    Width.objects.bulk_create(Width(day=date(2026, 12, n), points=each, **like) for n, each in ((7, 9), (9, "0.5")))
    for day, is_told in (("2026-12-22", False), ("2026-12-23", True)):
        open_window(day)
        assert widths() == ["0.4"]
        close_window(day)
        assert ("Risk Committee" in str(Api("risk").list("notices/"))) == is_told


def test_an_index_needs_20_quotes_on_the_series_that_is_on_the_run(funded):
    name = Reference.objects.create(name="A name")
    for series in (45, 46):
        index = Reference.objects.create(name=f"Europe Main Series {series}", family="Europe Main", series=series)
        Constituent.objects.create(index=index, entity=name, weight_pct=100)
    old = CDS | {"reference": "Europe Main Series 45"}
    clear(old, old | {"account": "CHR-CDS-H"})
    open_window()
    for series, number, width in ((45, 20, "0.2"), (46, 19, "0.2"), (46, 20, "0.3")):
        done = observe(number, reference=f"Europe Main Series {series}")
        assert widths() == [width]
        assert ("not on the run" in str(done["warnings"])) == (series == 45)


def test_a_rename_keeps_the_fixed_price(held):
    rename = {"kind": "rename", "successors": ["Vantrelle SE"], "settles_on": "2026-12-22"}
    assert Api("operations").post("events/succession/", reference=CDS["reference"], **rename).status_code == 201
    open_window()
    for member in ("alp", "brv"):
        quote(member, mid="95")
    close_window()
    run_morning("2026-12-22")
    assert cash("ALP-CDS-H", "2026-12-22")["value"] == pytest.approx(Decimal("499444.44"), abs=200)
