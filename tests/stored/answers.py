"""What the API says of a house."""

import hashlib

from tests.house import Api, content

LISTS = ("accounts/", "contracts/", "trades/", "uploads/", "compression/runs/", "allocation/notices/", "margin/")
LISTS += ("collateral/balances/", "collateral/ledger/", "collateral/instructions/", "collateral/calls/", "audit/")


def now():
    api = Api("operations")
    found = {route: api.list(route, limit=2000) for route in LISTS}
    found["files"] = [
        {"sha256": hashlib.sha256(content(api.get(f"reports/{each['id']}/download/"))).hexdigest()}
        for each in api.list("reports/", report="cleared-trades")
    ]
    return found
