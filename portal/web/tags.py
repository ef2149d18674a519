"""How values look on a page. These are built into every template."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from django import template
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from portal import audit, calendars, jobs, money, words
from portal.models import Job, User

register = template.Library()
register.filter("actor_name", audit.actor_name)
register.filter("plain", money.plain)
register.filter("day", words.day)

_TONES = {
    "good": (
        "active",
        "alive",
        "live",
        "done",
        "settled",
        "cleared",
        "compressed",
        "allocated",
        "daily",
        "weekly",
        "current",
        "covered",
        "paid",
        "eligible",
        "matched",
        "in force",
        "holds",
        "accepted",
        "answered",
        "novated",
        "opened",
        "contributed",
        "confirmed",
        "acknowledged",
        "quoted",
        "delivered",
        "resolved",
        "sold",
        "posted",
    ),
    "waiting": (
        "pending",
        "running",
        "entered",
        "authorised",
        "scheduled",
        "waiting",
        "preview",
        "synthetic",
        "carried",
        "estimate",
        "new",
        "due",
        "duplicate?",
        "open",
        "proposed",
        "invited",
        "unsigned",
        "received",
        "notified",
        "announced",
        "offered",
        "agreed",
        "irrevocable",
        "pre-registered",
        "take-up",
        "chosen",
        "composite",
        "awaited",
        "warning",
        "queued",
        "sent",
        "paired",
    ),
    "bad": (
        "silent",
        "late",
        "rejected",
        "refused",
        "failed",
        "overdue",
        "stale",
        "missing",
        "short",
        "missed",
        "withheld",
        "break",
        "ineligible",
        "not valued",
        "error",
        "declared",
    ),
}


@register.filter
def amount(value: Decimal | str, currency: object) -> SafeString:
    return format_html('{} <span class="unit">{}</span>', money.grouped(Decimal(value), str(currency)), currency)


@register.filter
def moment(value: datetime) -> str:
    return f"{value.astimezone(ZoneInfo(calendars.PARIS)):%Y-%m-%d %H:%M %Z}"


@register.filter
def iso(value: date | None) -> str:
    return value.isoformat() if value else ""


@register.filter
def grouped(value: int) -> str:
    return f"{value:,}"


@register.filter
def total(rows: Iterable[object], name: str) -> Decimal:
    return sum((getattr(row, name) for row in rows), Decimal(0))


@register.filter
def code_spans(text: str) -> SafeString:
    """Show what stands between backticks as code."""
    return mark_safe(re.sub("`([^`]*)`", r"<code>\1</code>", escape(text)))


@register.filter
def badge(status: str) -> SafeString:
    tone = next((tone for tone, statuses in _TONES.items() if status.lower() in statuses), "quiet")
    return format_html('<span class="status status-{}">{}</span>', tone, status[:1].upper() + status[1:])


@register.filter
def may_be_retried_by(job: Job, user: User) -> bool:
    return jobs.RETRY.is_open_to(user, job.status)
