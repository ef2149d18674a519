"""Whether the house has its identity, its people, its members and its connections."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta

from django.conf import settings
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db.models import Count, Q
from django.urls import reverse
from django.utils import timezone

from collateral.models import Asset, Cover, Details
from collateral.selectors import coverage
from portal import words
from portal.models import Account, Heartbeat, House, Member, User
from portal.roles import INSTRUCTORS, Role
from reports.selectors.readiness.findings import Finding, Remedy
from reports.selectors.readiness.usage import Usage, trading_accounts

DUTIES = {
    Role.ADMIN: "keep members and reference data",
    Role.RISK: "upload market data",
    Role.TREASURY: "approve collateral and confirm the payment of calls",
    Role.OPERATIONS: "watch the timetable and run failed jobs again",
}
MOST_FAILURES = 5
DEAD_AFTER = timedelta(minutes=2)  # Longer than a restart of the workers takes.


def _upload_members() -> Remedy:
    return Remedy("Upload members and users", reverse("upload-new", args=["members"]), Role.ADMIN)


def _add_user(query: str) -> Remedy:
    return Remedy("Add a user", f"{reverse('admin:portal_user_add')}?{query}", Role.ADMIN)


def _how_to(anchor: str) -> Remedy:
    """Link to the readiness page's own instructions, for what is set on the host and not on any page."""
    return Remedy("How to set it up", f"{reverse('readiness')}#{anchor}", None)


def identity(house: House) -> Iterator[Finding]:
    """Report a house that has no LEI."""
    if not house.lei:
        remedy = Remedy("Enter the LEI", reverse("admin:portal_house_change", args=[house.pk]), Role.ADMIN)
        yield Finding("LEI", "The house has no LEI. Every contract's UTI starts with it, so nothing clears.", (remedy,))


def staff() -> Iterator[Finding]:
    """Report each staff role that no active user has."""
    filled = set(User.objects.filter(is_active=True, role__in=DUTIES).values_list("role", flat=True))
    for role, duty in DUTIES.items():
        if role not in filled:
            how = (_how_to("admin"),) if role == Role.ADMIN else (_upload_members(), _add_user(f"role={role}"))
            yield Finding("staff", f"There is no {role} user, to {duty}.", how)


def members() -> Iterator[Finding]:
    """Report services with too few accounts to trade, and members with too few users for four eyes."""
    accounts_by_service = Counter(trading_accounts().values_list("service", flat=True))
    if not accounts_by_service:
        yield Finding("members", "No member has an account that can take a trade.", (_upload_members(),))
    for service, number in sorted(accounts_by_service.items()):
        if number == 1:
            text = f"{service} has one account that can take a trade, and a trade needs two."
            yield Finding("members", text, (_upload_members(),), is_blocking=max(accounts_by_service.values()) == 1)
    active = Q(users__is_active=True)
    counted = Member.objects.filter(is_active=True).annotate(
        authorisers=Count("users", filter=active & Q(users__role=Role.AUTHORISER)),
        instructors=Count("users", filter=active & Q(users__role__in=INSTRUCTORS)),
    )
    with_accounts = set(Account.objects.filter(is_open=True).values_list("member", flat=True))
    for member in counted.filter(Q(authorisers=0) | Q(instructors__lt=2)).order_by("code"):
        role = Role.INPUTTER if member.authorisers else Role.AUTHORISER
        text = f"{member} has no {role}, so it cannot move collateral: one user enters, and another authorises."
        remedies = (_upload_members(), _add_user(f"role={role}&member={member.pk}"))
        # A member with no open account is still an applicant, and nothing can be called from it.
        yield Finding("members", text, remedies, is_blocking=member.pk in with_accounts)


def passwords() -> Iterator[Finding]:
    """Report the users who have no way in yet. A trade source needs none, and single sign-on is one."""
    waiting = User.objects.filter(is_active=True, last_login=None, password__startswith=UNUSABLE_PASSWORD_PREFIX)
    names = list(waiting.exclude(role=Role.SOURCE).values_list("username", flat=True))
    if names and not settings.SSO:
        remedy = Remedy("Hand over one-time links", reverse("admin:portal_user_changelist"), Role.ADMIN)
        text = f"No password has been set yet by {words.listed(names)}."
        yield Finding("users", text, (remedy,), is_blocking=False)


def bank_accounts(usage: Usage) -> Iterator[Finding]:
    """Report each currency for which the house has no bank account."""
    cash = Asset.objects.filter(Q(is_eligible=True) | Q(code__in=usage.currencies), issuer=None)
    for asset in cash.filter(Q(iban="") | Q(bic="")):
        # Until a service is in use, any of the currencies may turn out to be needed.
        is_used = asset.code in usage.currencies or not usage.services
        consequence = (
            "so calls cannot say where to pay, and the house cannot pay out"
            if is_used
            else "although members may deposit it. Enter one, or make the currency ineligible"
        )
        link = reverse("admin:collateral_asset_change", args=[asset.code])
        remedy = Remedy("Enter the IBAN and BIC", link, Role.ADMIN)
        yield Finding("bank accounts", f"The house has no {asset} bank account, {consequence}.", (remedy,), is_used)


def collateral(today: date) -> Iterator[Finding]:
    """Report each member that has no cover in a service, and each account that the last run could not margin."""
    accounts = list(Account.objects.filter(is_open=True, member__is_active=True).select_related("member", "service"))
    funds = coverage.funds(accounts, today)
    covered = {(each.member_id, each.service_id) for each in accounts if funds[each.pk].collateral > 0}
    bare = {f"{each.member} in {each.service}" for each in accounts if (each.member_id, each.service_id) not in covered}
    if bare:
        text = (
            f"No collateral counts today for {words.listed(sorted(bare))}, so a first trade would be rejected. "
            "The member enters a deposit and authorises it, treasury approves it, and it counts from its value date."
        )
        yield Finding("collateral", text, (Remedy("Instructions", reverse("instructions"), None),), is_blocking=False)
    failed = Cover.objects.exclude(failure="").order_by("account__code")
    by_cause: dict[str, list[str]] = {}
    for code, failure in failed.values_list("account__code", "failure"):
        by_cause.setdefault(failure, []).append(code)
    for failure, codes in list(by_cause.items())[:MOST_FAILURES]:
        text = f"The last run could not margin {words.listed(codes, most=4)}. {failure}"
        yield Finding("margin", text, (Remedy("Margin", reverse("margin"), None),))


def settlement_details(usage: Usage) -> Iterator[Finding]:
    """Report where the house could not pay a member what its contracts gain."""
    approved = Details.objects.filter(status=Details.Status.SETTLED)
    known = set(approved.values_list("member", "side", "asset"))
    lacking = set()
    for account in trading_accounts().select_related("member"):
        side = Details.Side.HOUSE if account.is_members_own else Details.Side.CLIENT
        for currency in {each.paid_in for each in usage.products if each.service.code == account.service_id}:
            if (account.member_id, side, currency) not in known:
                lacking.add(f"{account.member}'s {side} {currency}")
    if lacking:
        text = (
            f"There are no settlement details for {words.listed(sorted(lacking))}, so the house cannot pay out "
            "there. The member enters and authorises them, and treasury approves them."
        )
        remedy = Remedy("Settlement details", reverse("all-details"), None)
        yield Finding("settlement details", text, (remedy,), is_blocking=False)


def mail() -> Iterator[Finding]:
    """Report what would keep calls and invitations from arriving by e-mail."""
    if not settings.SENDS_EMAIL:
        text = "No mail server is set in NOVATE_EMAIL_URL, so no call or invitation is e-mailed."
        yield Finding("mail", text, (_how_to("mail"),))
        return
    if settings.DEFAULT_FROM_EMAIL.endswith("@localhost"):
        text = f"Mail is sent from {settings.DEFAULT_FROM_EMAIL}, which most servers refuse. Set NOVATE_EMAIL_FROM."
        yield Finding("mail", text, (_how_to("mail"),), is_blocking=False)
    reachable = User.objects.filter(is_active=True, member__isnull=False).exclude(email="").values("member")
    unreachable = Member.objects.filter(is_active=True).exclude(pk__in=reachable)
    if codes := list(unreachable.values_list("code", flat=True)):
        text = f"No user of {words.listed(codes)} has an e-mail address, so its calls reach only its inbox."
        remedy = Remedy("Users", reverse("admin:portal_user_changelist"), Role.ADMIN)
        yield Finding("mail", text, (remedy,), is_blocking=False)


def workers() -> Iterator[Finding]:
    """Report workers that are not running.

    Those that were stopped in good order leave no heartbeat, and that may be meant. Silent ones have died.
    """
    last = Heartbeat.objects.order_by("at").last()
    if last is None:
        text = "No workers are running. The margin run and the calls wait until they are."
        yield Finding("workers", text, (_how_to("workers"),), is_blocking=False)
    elif last.at < timezone.now() - DEAD_AFTER:
        text = f"The workers have been silent since {words.moment(last.at)}, so no margin run or call will happen."
        yield Finding("workers", text, (_how_to("workers"),))
