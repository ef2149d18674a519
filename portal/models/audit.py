import pgtrigger
from django.db import models
from django.db.models.functions import Now

from portal.models.guards import append_only
from portal.models.members import Member
from portal.models.users import User
from portal.scopes import Scope


def link_digest(previous: str, entry: str) -> str:
    """SQL for an entry's digest. Stored digests depend on this list of columns, so it never changes."""
    columns = ["id", "actor_id", "member_id", "action", "subject", "summary"]
    values = [f"{entry}.{name}" for name in columns]
    values += [f"extract(epoch FROM {entry}.{name})" for name in ("at", "recorded_at")]
    return f"sha256(coalesce({previous}, '') || convert_to(jsonb_build_array({', '.join(values)})::text, 'UTF8'))"


class AuditEntry(models.Model):
    at = models.DateTimeField(help_text="By the house's clock.")
    recorded_at = models.DateTimeField(db_default=Now(), help_text="By the database's clock.")
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    action = models.CharField(max_length=60)
    subject = models.CharField(max_length=80, db_index=True)
    summary = models.TextField()

    scope = Scope(members=("member",))

    class Meta:
        verbose_name_plural = "audit entries"
        triggers = [
            *append_only(),
            # Deferred, so that the chain's lock is held only while a transaction commits.
            pgtrigger.Trigger(
                name="chain",
                when=pgtrigger.After,
                operation=pgtrigger.Insert,
                timing=pgtrigger.Deferred,
                declare=[("newest", "portal_auditlink")],
                func=f"""
                    PERFORM pg_advisory_xact_lock(hashtextextended('audit chain', 0));
                    SELECT * INTO newest FROM portal_auditlink ORDER BY position DESC LIMIT 1;
                    INSERT INTO portal_auditlink (position, entry_number, digest)
                    VALUES (coalesce(newest.position, 0) + 1, NEW.id, {link_digest("newest.digest", "NEW")});
                    RETURN NULL;
                """,
            ),
        ]

    def __str__(self) -> str:
        return self.summary


class AuditLink(models.Model):
    """One link of the hash chain over the audit trail, in commit order. Only the database writes these."""

    position = models.BigIntegerField(primary_key=True)
    entry_number = models.BigIntegerField(unique=True)
    digest = models.BinaryField()

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return f"Link {self.position}"
