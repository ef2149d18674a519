from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from clearing.compression.models import Run
from clearing.compression.rules import savings
from clearing.compression.selectors import opportunities, paths, steps
from clearing.compression.selectors.compressible import compressible_accounts
from clearing.compression.selectors.opportunities import Opportunity
from clearing.compression.services import order_files
from clearing.compression.tables import OpportunityTable
from clearing.compression.views.summaries import BeforeAndAfter
from portal import access, clock, words
from portal.filters import AccountFilter
from portal.models import Account
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage


class OpportunityList(ListPage):
    title = "Opportunities"
    empty = "You have no account that can be compressed."
    template_name = "compression/opportunities.html"
    table_class = OpportunityTable
    filterset_class = AccountFilter
    totals = ("live", "waiting", "left_by_netting")
    export = ("account", "live", "waiting", "removed_by_netting", "removed_by_blending", "blending_fee")

    def rows(self) -> QuerySet[Account]:
        return compressible_accounts().order_by("code")

    @cached_property
    def found(self) -> dict[int, Opportunity]:
        """Return the opportunity of each account that the filters let through, on any page, by its id."""
        filters = self.filterset_class(self.request.GET, self.visible(), request=self.request)
        accounts = list(filters.qs) if filters.is_valid() else []
        return {each.account.pk: each for each in opportunities.find(accounts, clock.now())}

    def shown(self, rows: Sequence[Account]) -> Sequence[Opportunity]:
        return [self.found[account.pk] for account in rows if account.pk in self.found]

    def extra_context(self) -> dict[str, Any]:
        found = self.found.values()
        may_order = steps.may_request(self.user)
        # Operations orders for one member at a time, and so has no button for all.
        ready = [each for each in found if each.can_net_now] if may_order and self.user.member_id else []
        first_cut_off = min((each.timing.cut_off for each in ready if each.timing), default=None)
        scheduled = access.visible(Run.objects.filter(status=Run.Status.SCHEDULED), self.user)
        saving = BeforeAndAfter(savings.by_currency(line for each in found for line in each.by_currency))
        further = [each.blending.contracts - each.netting.contracts for each in found if each.blending]
        return {
            "headline": _headline(saving),
            "saving": saving,
            "further_by_blending": sum(further),
            "scheduled": scheduled.count(),
            "may_order": may_order,
            "ready": ready,
            "stages": paths.for_choosing(first_cut_off) if ready else [],
        }

    def export_rows(self, rows: Iterator[Account]) -> Iterator[Mapping[str, Any]]:
        for each in self.shown(list(rows)):
            best = each.blending or each.netting
            figures = (each.account.code, each.live, each.waiting, each.netting.contracts, best.contracts, best.fee)
            yield dict(zip(self.export, figures, strict=True))


def _headline(saving: BeforeAndAfter) -> str:
    if not saving.removed:
        return "There is nothing to net."
    removed = words.count(saving.removed, "contract")
    return f"Netting would remove {removed}, and leave {saving.after:,} of {saving.before:,}."


@require_POST
def submit(request: HttpRequest, code: str) -> HttpResponse:
    """Order an account's netting, or preview its blending, which has a fee and so must be confirmed."""
    with refusal_as_message(request):
        blend = request.POST.get("method") == "blend"
        upload = order_files.submit_opportunity(
            account=code, blend=blend, dry_run=blend, actor=actor(request), now=clock.now()
        )
        return redirect(upload)
    return redirect("opportunities")


@require_POST
def preview_netting(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        codes = request.POST.getlist("account")
        return redirect(order_files.preview_netting(accounts=codes, actor=actor(request), now=clock.now()))
    return redirect("opportunities")
