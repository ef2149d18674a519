"""Writing, reading and checking the audit trail."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from django.db import connection
from django.db.models import Exists, Model, OuterRef, QuerySet

from portal import access
from portal.models import AuditEntry, User
from portal.models.audit import AuditLink, link_digest


def subject_of(thing: Model) -> str:
    """Return the text by which audit entries name a row."""
    return f"{thing._meta.label_lower}:{thing.pk}"


def record(
    action: str, thing: Model, summary: str, *, actor: User | None, members: Iterable[int | None], at: datetime
) -> None:
    """Write an entry for each member that may read it, or one for the house alone if there is none."""
    readers: list[int | None] = [*sorted({member for member in members if member})] or [None]
    AuditEntry.objects.bulk_create(
        AuditEntry(at=at, actor=actor, member_id=member, action=action, subject=subject_of(thing), summary=summary)
        for member in readers
    )


def record_each(action: str, by_member: Mapping[int | None, tuple[Model, str]], *, at: datetime) -> None:
    """Write the timetable's entry for each member, about that member's own thing and with its own summary."""
    AuditEntry.objects.bulk_create(
        AuditEntry(at=at, member_id=member, action=action, subject=subject_of(thing), summary=summary)
        for member, (thing, summary) in by_member.items()
    )


def after(cursor: int, most: int, reader: User) -> list[AuditEntry]:
    """Return the reader's entries after a cursor. Each has its `cursor`, which is its place in the chain."""
    seen = access.visible(AuditEntry.objects.all(), reader)
    links = AuditLink.objects.filter(Exists(seen.filter(pk=OuterRef("entry_number"))), position__gt=cursor)
    places = dict(links.order_by("position").values_list("entry_number", "position")[:most])
    entries = seen.select_related("actor__member", "actor__client", "member").in_bulk(places)
    for pk, position in places.items():
        vars(entries[pk])["cursor"] = position
    return [entries[pk] for pk in places]


def history(thing: Model, reader: User) -> QuerySet[AuditEntry]:
    """Return the entries about one thing that the reader may see, oldest first."""
    entries = AuditEntry.objects.filter(subject=subject_of(thing)).select_related(
        "actor__member", "actor__client", "member"
    )
    return access.visible(entries, reader).order_by("id")


def actor_name(actor: User | None, reader: User) -> str:
    """Return who acted, as `reader` may know it. Another member's staff go by the member's code."""
    if actor is None:
        return "Timetable"
    if actor.client and actor != reader and not reader.is_house_staff and actor.client.member_id != reader.member_id:
        return "The executing party"
    if actor.member and actor.member_id != reader.member_id and not reader.is_house_staff:
        return actor.member.code
    return actor.username


def breaches() -> Iterator[str]:
    """Yield a sentence for each entry that has been changed, removed or left out of the chain."""
    with connection.cursor() as cursor:
        cursor.execute(f"""
            WITH link AS (SELECT *, lag(digest) OVER (ORDER BY position) AS previous FROM portal_auditlink)
            SELECT coalesce(entry.id, link.entry_number),
                   CASE WHEN entry.id IS NULL THEN 'has been deleted'
                        WHEN link.position IS NULL THEN 'is not in the chain'
                        ELSE 'has been changed, or the entry before it removed' END
            FROM link FULL JOIN portal_auditentry entry ON entry.id = link.entry_number
            WHERE entry.id IS NULL OR link.digest IS DISTINCT FROM {link_digest("link.previous", "entry")}
            ORDER BY 1
        """)
        for number, fault in cursor.fetchall():
            yield f"audit entry {number} {fault}"
