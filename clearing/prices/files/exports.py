"""The price requirement file, which a member downloads, fills in and sends back."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from clearing.prices.files import layouts
from clearing.prices.selectors import requirements, widths
from portal import access, money
from portal.models import User

FILE_COLUMNS = (*layouts.LAYOUT.names, "last_price", "max_width")


def requirement_rows(user: User, now: datetime) -> list[dict[str, Any]]:
    """Return the rows of the user's price requirement file, with the quotes that it has given so far."""
    day = requirements.today(now)
    own = list(access.visible(requirements.for_day(day), user))
    allowed = widths.allowed_widths(day, {each.terms for each in own}) if own else {}
    rows = []
    for required in own:
        row: dict[str, Any] = {name: required.terms.credit.columns[name] for name in layouts.NAMING}
        row["unit"] = "price"
        row["requirement"] = required
        row["max_width"] = _trimmed(allowed[required.terms_id].points)
        row["last_price"] = _trimmed(required.last_price)
        for name in ["mid"] if required.is_mid else ["bid", "ask"]:
            row[name] = _trimmed(getattr(required.quote, name, None))
        rows.append(row)
    return rows


def _trimmed(figure: Decimal | None) -> Decimal | None:
    return None if figure is None else Decimal(money.plain(figure))
