"""A bunched order, and the notices that allocate it."""

from tests.house import SWAP, Api, clear, live

S1, C1, C2, HOUSE = (f"CHR-RATES-{kind}" for kind in ("S1", "C1", "C2", "H"))


def bunched(notional="100000000", direction="pay"):
    clear(SWAP | {"account": S1, "notional": notional, "direction": direction})
    return live(S1)[-1]["contract_id"]


def notice(contract_id, *shares):
    """Each share is an account, and a notional or a percentage."""
    return [
        {
            "contract_id": contract_id,
            "account": account,
            "percent" if size.endswith("%") else "notional": size.removesuffix("%"),
        }
        for account, size in shares
    ]


def send(rows):
    return Api("chr.input").upload("allocation", rows)
