"""The preview of automatic compression says what the run then does, and saves nothing."""

from decimal import Decimal

import pytest

from clearing.compression.models import Election, Run
from tests.house import SWAP, Api, browser, clear, live, run_morning, set_clock

pytestmark = [pytest.mark.usefixtures("funded", "db"), pytest.mark.steps("compression")]

ACCOUNT = "ALP-RATES-H"
ROUTE = f"compression/elections/{ACCOUNT}/"
PAGE = f"/compression/elections/{ACCOUNT}/"
# Desk, millions paid and rate. Desk A nets to 6m at 3 and desk B to 20m at 3, beside one each at 5 and 4.
BOOK = [("A", 10, 3), ("A", -4, 3), ("A", 6, 5), ("B", 12, 3), ("B", 8, 3), ("C", 2, 4)]


@pytest.fixture(autouse=True)
def book(funded, db):
    for_desk = [
        {"desk": desk, "direction": "pay" if size > 0 else "receive", "notional": f"{abs(size)}m", "rate_pct": rate}
        for desk, size, rate in BOOK
    ]
    clear(*(SWAP | each for each in for_desk))


def first_run(**settings):
    return Api("alp.view").post(f"{ROUTE}preview/", **settings).json()["first_run"]


@pytest.mark.parametrize(
    ("settings", "left", "fee"),
    [
        # Netting leaves 26m at 3, and blending ends that and the two others at 125 each.
        ({"frequency": "weekly", "blend": True}, 1, 375),
        pytest.param({"frequency": "weekly", "blend": True, "level": "desk"}, 3, 250, marks=pytest.mark.thorough),
        pytest.param({"frequency": "daily", "excluded_desks": ["b"]}, 5, 0, marks=pytest.mark.thorough),
    ],
)
def test_the_preview_equals_the_run(settings, left, fee):
    preview = first_run(**settings)
    Api("alp.input").put(ROUTE, **settings)
    run_morning(preview["netting"]["day"], "09:01")

    effects = [each for each in (preview["netting"], preview["blending"]) if each]
    ran = Run.objects.order_by("pk").values_list("terminated", "created")
    assert [(each["terminated"], each["created"]) for each in effects] == list(ran)
    (dollars,) = preview["by_currency"]
    after = live(ACCOUNT)
    assert dollars["contracts_after"] == len(after) == left
    assert Decimal(dollars["gross_after"]) == sum(Decimal(each["notional"]) for each in after)
    charged = sum(Decimal(each["total"]) for each in Api("alp.view").list("fees/"))
    assert sum(Decimal(each["fee"]) for each in effects) == charged == fee
    skipped = Run.objects.earliest("pk").groups.filter(status="skipped").order_by("pk")
    assert preview["skipped"] == [{"reason": each.reason, "contracts": len(each.contract_numbers)} for each in skipped]


def test_a_blend_on_a_later_wednesday_is_quoted_apart_from_the_first_run():
    preview = first_run(frequency="daily", blend=True)
    assert preview["runs_at"] == "2026-12-22T09:00:00+01:00"
    assert preview["by_currency"][0]["contracts_after"] == 3
    assert preview["blending"] == {"day": "2026-12-23", "terminated": 3, "created": 1, "fee": "375.00"}


def test_unchanged_settings_run_this_morning_and_new_ones_tomorrow():
    Api("alp.input").put(ROUTE, frequency="daily")
    set_clock("2026-12-22T08:00+01:00")
    assert first_run(frequency="daily")["netting"]["day"] == "2026-12-22"
    assert first_run(frequency="daily", level="desk")["netting"]["day"] == "2026-12-23"


def test_the_page_previews_the_settings_on_screen_and_saves_nothing():
    def shown(query):
        return browser("alp.input").get(f"{PAGE}?preview&{query}").content.decode()

    assert "would remove 3 of 6 contracts" in shown("frequency=daily&level=account")
    assert "would remove 2 of 6 contracts" in shown("frequency=daily&level=desk")
    assert "Nothing runs while it is off" in shown("frequency=off&level=desk")
    assert "cannot be previewed" in shown("frequency=hourly&level=desk")
    assert not Election.objects.exists()


def test_the_preview_refuses_what_saving_would_and_hides_anothers_account():
    refusal = Api("alp.input").post(f"{ROUTE}preview/", frequency="daily", backloading="all")
    assert refusal.json()["code"] == "not_backloaded"
    assert Api("brv.input").post(f"{ROUTE}preview/", frequency="daily").status_code == 404
    assert browser("brv.input").get(f"{PAGE}?preview&frequency=daily&level=desk").status_code == 404
