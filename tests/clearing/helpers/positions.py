"""An account's positions, and what margin says that they are worth."""

from decimal import Decimal

from clearing.margin.models import Position
from tests.house import Api, browser


def held(account):
    return Api("operations").list("positions/", account=account, limit=2000)


def npv(rows):
    return float(sum(Decimal(each["npv"]) for each in rows))


def margin_value(account):
    """Return the account's value in its service's currency, which margin gets by netting cash flows."""
    return Position.objects.get(account__code=account).value


def text(name, address):
    """Return a page's HTML with its white space closed up."""
    response = browser(name).get(address)
    assert response.status_code == 200
    return " ".join(response.content.decode().split())
