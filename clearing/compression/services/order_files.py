"""Orders that the portal writes for a user. Each becomes a file, and so takes the path of any upload."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from django.db import transaction

from clearing.compression.files import orders
from clearing.compression.selectors import compressible, opportunities
from clearing.compression.selectors.steps import REQUESTERS
from clearing.trades.models import Contract
from portal import access, exports
from portal.errors import Conflict, Refused
from portal.models import Upload, User
from portal.uploads import services as uploads
from portal.uploads.kinds import CHOSEN_ON


@transaction.atomic
def submit_opportunity(*, account: str, blend: bool, dry_run: bool = False, actor: User, now: datetime) -> Upload:
    """Order all that an account can gain by netting, or with `blend`, by blending too. A dry run only previews it."""
    own_account = access.find(compressible.compressible_accounts(), actor, code=account.upper())
    access.require(actor, REQUESTERS, "order compression")
    (opportunity,) = opportunities.find([own_account], now)
    gain = opportunity.blending if blend and opportunity.blending else opportunity.netting
    if not gain.steps:
        raise Conflict("nothing_to_compress", f"Nothing in {own_account} can be compressed now.")
    rows = orders.rows_for_steps(gain.steps)
    return _upload(rows, f"{own_account}.csv", "opportunities", dry_run=dry_run, actor=actor, now=now)


def preview_netting(*, accounts: Sequence[str], actor: User, now: datetime) -> Upload:
    """Start the preview of one order for all that nets in the accounts that have these codes."""
    access.require(actor, REQUESTERS, "order compression")
    named = access.visible(compressible.compressible_accounts(), actor).filter(code__in=accounts).order_by("code")
    found = opportunities.find(list(named), now)
    steps = [step for opportunity in found for step in opportunity.netting.steps]
    if not steps:
        raise Conflict("nothing_to_compress", "Nothing nets any longer in the accounts that you chose.")
    filename = f"{found[0].account}.csv" if len(found) == 1 else "all-that-net.csv"
    return _upload(orders.rows_for_steps(steps), filename, "opportunities", dry_run=True, actor=actor, now=now)


def preview_from_blotter(contracts: Sequence[Contract], *, blend: bool, actor: User, now: datetime) -> Upload:
    """Start the preview of an order for contracts that were chosen in the blotter."""
    if not contracts:
        message = "Nothing here nets. Choose two or more live contracts with the same account, terms and rate."
        raise Refused("nothing_chosen", message)
    rows = orders.rows_for_contracts(contracts, "blend" if blend else "net")
    return _upload(rows, "from-the-blotter.csv", "contracts", dry_run=True, actor=actor, now=now)


def _upload(
    rows: Iterable[Mapping[str, Any]], filename: str, chosen_on: str, *, dry_run: bool, actor: User, now: datetime
) -> Upload:
    content = exports.write("csv", orders.LAYOUT.template, rows)
    options = {CHOSEN_ON: chosen_on}
    return uploads.submit(
        kind="compression", filename=filename, content=content, options=options, dry_run=dry_run, actor=actor, now=now
    )
