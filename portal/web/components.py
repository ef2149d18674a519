"""The components that pages are made of. They are built into every template, and `docs/pages.md` shows each."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, Literal
from zoneinfo import ZoneInfo

from django import template
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.safestring import SafeString
from lucide.templatetags.lucide import lucide

from portal import calendars, money
from portal.needs import SOON
from portal.timeline import Stage

register = template.Library()

HIGH_USE_PCT = 80


@register.simple_tag
def icon(name: str) -> str:
    """Return one of Lucide's icons. It is decoration, so words must stand beside it."""
    return lucide(name, size=18, aria_hidden="true", **{"class": "icon"})


@register.filter
def brief(value: Decimal | float | Literal[""] | None, currency: object = "") -> str:
    """Return an amount rounded for a summary, such as `71.20m GBP`, with the exact figure on hover."""
    if value is None or value == "":
        return "\N{EN DASH}"
    return _rounded(money.brief(value), Decimal(value), currency)


@register.filter
def millions(value: Decimal, currency: object = "") -> str:
    """Return an amount in millions, for a row whose figures should be seen to add up. The exact one is on hover."""
    return _rounded(f"{value / 10**6:,.2f}m", value, currency)


def _rounded(text: str, value: Decimal, currency: object) -> str:
    exact = f"{currency} {money.grouped(value, str(currency))}".strip()
    rounded = format_html('<span title="{}">{}</span>', exact, text)
    return format_html('{} <span class="unit">{}</span>', rounded, currency) if currency else rounded


@register.filter
def unsigned(value: Decimal) -> Decimal:
    """Return an amount without its sign, for where words give its direction."""
    return abs(value)


@register.filter
def change(value: Decimal | float | None, currency: object = "") -> str:
    """Return a rise or a fall as an arrow and a rounded amount. No change, or none known, is a dash."""
    if not value:
        return "\N{EN DASH}"
    arrow, word = ("▲", "Up") if value > 0 else ("▼", "Down")
    return format_html(
        '<span aria-hidden="true">{}</span><span class="visually-hidden">{}</span> {}',
        arrow,
        word,
        brief(abs(Decimal(value)), currency),
    )


@register.filter
def pay_or_receive(value: Decimal | None, currency: object) -> str:
    """Return an exact amount with its direction in words. A positive one is in the member's favour."""
    if not value:
        return "\N{EN DASH}"
    direction = "Receive" if value > 0 else "Pay"
    return format_html(
        '{} {} <span class="unit">{}</span>', direction, money.grouped(abs(value), str(currency)), currency
    )


@register.filter
def time_left(due: datetime, now: datetime) -> SafeString:
    """Return a deadline as a status: the minutes left within the last hour, and before that its day and time."""
    local = due.astimezone(ZoneInfo(calendars.PARIS))
    days_ahead = (local.date() - calendars.local_date(now)).days
    if due < now:
        tone, text = "bad", "Overdue"
    elif due - now < timedelta(minutes=1):
        tone, text = "bad", "Now"
    elif due - now <= SOON:
        tone, text = "bad", f"{(due - now) // timedelta(minutes=1)} min"
    elif days_ahead == 0:
        tone, text = "waiting", f"Today {local:%H:%M %Z}"
    elif days_ahead < 7:
        tone, text = "quiet", f"{local:%a %H:%M %Z}"
    else:
        tone, text = "quiet", f"{local.day} {local:%b %H:%M %Z}"
    return format_html('<span class="status status-{}" title="{}">{}</span>', tone, f"{local:%Y-%m-%d %H:%M %Z}", text)


@register.simple_block_tag
def tile(
    content: str,
    label: str,
    value: object,
    *,
    unit: str = "",
    link: str = "",
    tone: str = "",
    trend: Sequence[float] = (),
) -> str:
    """Return one large figure, with the tag's content as a note below it. Tiles stand in `<div class="tiles">`."""
    context = {"label": label, "value": value, "unit": unit, "link": link, "tone": tone, "note": content}
    return render_to_string("components/tile.html", context | {"trend": _sparkline(trend or ())})


def _sparkline(figures: Sequence[float]) -> str:
    """Return the points of a line through the figures, in a box of 80 by 30."""
    if len(figures) < 2:
        return ""
    lowest = min(figures)
    spread = max(figures) - lowest
    heights = [float((figure - lowest) / spread) if spread else 0.5 for figure in figures]
    step = 80 / (len(figures) - 1)
    return " ".join(f"{place * step:.1f},{28 - 26 * height:.1f}" for place, height in enumerate(heights))


@register.simple_block_tag
def answer(content: str, headline: str, *, tone: str = "") -> str:
    """Return the sentence that a page leads with. Its tone is `good`, `waiting`, `bad` or none."""
    return render_to_string("components/answer.html", {"headline": headline, "tone": tone, "more": content})


@register.simple_block_tag(takes_context=True)
def confirmation(
    context: template.Context,
    content: str,
    title: str,
    button: str,
    *,
    action: str = "",
    cancel: str = "",
    tone: str = "",
) -> str:
    """Return a form that shows what a step will do, and then asks. Hidden fields go in the tag's content."""
    own = {"title": title, "button": button, "action": action, "cancel": cancel, "tone": tone, "effect": content}
    return render_to_string("components/confirmation.html", own | {"csrf_token": context.get("csrf_token")})


@register.inclusion_tag("components/cover_bar.html")
def cover_bar(use_pct: float | None) -> dict[str, Any]:
    """Show how much of its cover an account uses. None means that this is not known."""
    if use_pct is None:
        return {}
    if use_pct > 100:
        tone = "bad"
    elif use_pct >= HIGH_USE_PCT:
        tone = "waiting"
    else:
        tone = "quiet"
    return {
        "tone": tone,
        "use_pct": "999+" if use_pct >= 999 else f"{use_pct:.0f}",
        "width_pct": f"{min(max(use_pct, 0), 100):.0f}",
    }


@register.inclusion_tag("components/tabs.html")
def tabs(links: Sequence[Any], label: str) -> dict[str, Any]:
    """Show a row of tabs. Each link has a `label`, a `url` and `is_current`."""
    return {"links": links, "label": label}


@register.inclusion_tag("components/path.html")
def guided_path(stages: Sequence[Stage]) -> dict[str, Any]:
    """Show where a job stands: what is done, what comes next, who is waited for, and by when."""
    return {"stages": stages}


@register.inclusion_tag("components/empty.html")
def empty_state(text: str, *, button: str = "", link: str = "", icon: str = "inbox") -> dict[str, Any]:
    """Say that there is nothing here, and what to do next."""
    return {"text": text, "button": button, "link": link, "icon_name": icon}
