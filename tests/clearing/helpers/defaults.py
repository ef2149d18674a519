"""Working a default, as staff do."""

from decimal import Decimal

from tests.house import (
    SWAP,
    Api,
    advance,
    browser,
    do,
)

M = 10**6


RECEIVE = SWAP | {"direction": "receive", "notional": 300 * M}


STERLING = {"currency": "GBP", "index": "GBP-SONIA", "rate_pct": "4"}


def declare(member):
    made = do("defaults/declarations/", "risk", member=member, reason="It has not paid")
    do(f"defaults/declarations/{made['id']}/declare/")


def close_out(member, service):
    (found,) = (each for each in Api("risk").list("defaults/close-outs/", service=service) if each["member"] == member)
    return f"defaults/close-outs/{found['id']}/"


def waterfall(route):
    fall = Api("risk").get(f"{route}waterfall/").json()
    return {each["name"]: Decimal(each["used"]) for each in fall["layers"]} | {
        name: Decimal(fall[name]) for name in ("loss", "uncovered")
    }


def book(account):
    return f"defaults/books/{Api('risk').list('defaults/books/', account=account)[0]['id']}/"


def sell(account, at, bids, **chosen):
    route = f"defaults/auctions/{do(f'{book(account)}auction/', closes_at=f'{at}+01:00', **chosen)['id']}/"
    for member, price in bids.items():
        do(f"{route}bid/", f"{member}.input", price=price)
    assert Api("risk").get(route).json()["bids"] == []
    assert Api("risk").post(f"{route}award/").json()["code"] == "bids_sealed"
    advance(f"{at}+01:00")
    do(f"{route}award/")
    return route


def held(account, asset):
    return sum(
        Decimal(each["amount"])
        for each in Api("risk").list("collateral/balances/", account=account)
        if each["asset"] == asset
    )


def pages_open(*paths):
    assert {
        browser(name).get(path).status_code for name in ("risk", "treasury", "alp.input", "brv.auth") for path in paths
    } == {200}


def cuts(day):
    rows = Api("risk").list("defaults/haircuts/", date=day)
    return {
        (each["account"], each["currency"]): {
            name: Decimal(each[name]) for name in ("payment", "adjustment", "rate", "result_gbp", "kept_gbp")
        }
        for each in rows
    }
