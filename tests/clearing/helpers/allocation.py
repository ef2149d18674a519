"""A bunched order, and the notices that allocate it."""

import re
from html import unescape

from django.utils.html import strip_tags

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


def typed(*rows, **further):
    """The allocation form, as a browser posts it. Each row is an account, a notional and a percent."""
    fields = {"form-TOTAL_FORMS": len(rows), "form-INITIAL_FORMS": 0}
    for index, row in enumerate(rows):
        names = (f"form-{index}-{name}" for name in ("account", "notional", "percent"))
        fields |= dict(zip(names, row, strict=False))
    return fields | further


def rows_on(response):
    """The text in the boxes of each part of the allocation form."""
    values = re.findall(r'name="form-\d+-\w+" value="([^"]*)"', response.content.decode())
    return list(zip(values[::3], values[1::3], values[2::3], strict=True))


def text_of(response):
    """What a page says, with no markup and single spaces."""
    return " ".join(unescape(strip_tags(response.content.decode())).split())


def save_split(*shares, name="Funds", by="chr.input"):
    """Each share is an account and its percentage."""
    parts = [{"account": account, "percent": percent} for account, percent in shares or ((C1, "60"), (C2, "40"))]
    return Api(by).post("allocation/splits/", name=name, service="RATES", parts=parts)
