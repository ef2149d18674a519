"""PostgreSQL's settings for filling a sandbox in one transaction. None of them changes a result."""

from django.db import connection

SETTINGS = {
    # The planner takes the tables to be empty, and would go on scanning them whole as they grow.
    "enable_seqscan": "off",
    "jit": "off",
    # Planning a query's joins takes longer than running them.
    "join_collapse_limit": "1",
    "default_toast_compression": "lz4",
}


def tune_until_commit() -> None:
    """Apply the settings to this transaction. A server that was built without LZ4 keeps its own compression."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT set_config(name, wanted, true) FROM pg_settings "
            "JOIN unnest(%s::text[], %s::text[]) AS tuning (name, wanted) USING (name) "
            "WHERE enumvals IS NULL OR wanted = ANY(enumvals)",
            [list(SETTINGS), list(SETTINGS.values())],
        )
        # Every trigger still fires. With no list of those to ignore, each would raise and catch an error to find out.
        cursor.execute("SET LOCAL pgtrigger.ignore = '{}'")
