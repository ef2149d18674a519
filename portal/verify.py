"""Checking the books against their invariants."""

from django.conf import settings
from django.db import connection, transaction
from django.utils.module_loading import import_string


def breaches() -> dict[str, list[str]]:
    """Return each check's name, with what it found wrong."""
    is_outermost = not connection.in_atomic_block
    with transaction.atomic(), connection.cursor() as cursor:
        if is_outermost:
            # One snapshot, so that work committing meanwhile cannot look like damage.
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        else:
            # The audit chain is written by a deferred trigger.
            connection.check_constraints()
        return {name: list(import_string(check)()) for name, check in settings.VERIFICATIONS.items()}
