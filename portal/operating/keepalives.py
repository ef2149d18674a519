"""Having each end of a database connection notice when the other's host is lost.

A lost host closes nothing. Left alone, PostgreSQL would keep its sessions, and so their locks, for over two hours.
Each end now gives up after 25 seconds without an answer. At worst that runs twice, if a query ends just before the
first 25 are over, and a session that is busy takes 5 more to notice.
"""

from typing import Any

IDLE_SECONDS = 10
SECONDS_BETWEEN_PROBES = 5
PROBES = 3
PATIENCE_MS = 1000 * (IDLE_SECONDS + PROBES * SECONDS_BETWEEN_PROBES)

LIBPQ_OPTIONS = {
    "keepalives": 1,
    "keepalives_idle": IDLE_SECONDS,
    "keepalives_interval": SECONDS_BETWEEN_PROBES,
    "keepalives_count": PROBES,
    "tcp_user_timeout": PATIENCE_MS,
}
SERVER_SETTINGS = {
    "tcp_keepalives_idle": IDLE_SECONDS,
    "tcp_keepalives_interval": SECONDS_BETWEEN_PROBES,
    "tcp_keepalives_count": PROBES,
    "tcp_user_timeout": PATIENCE_MS,
    # Without this, a session that runs a long query or waits for a lock never looks at its socket.
    "client_connection_check_interval": 1000 * SECONDS_BETWEEN_PROBES,
}

# What came with the connection, from `options` in DATABASE_URL, has the source `client` and is left alone.
# A server on Windows cannot check a busy session's socket, and refuses to be asked.
_SET = """
    SELECT set_config(name, wanted.value, false)
    FROM unnest(%s::text[], %s::text[]) AS wanted (name, value) JOIN pg_settings USING (name)
    WHERE source <> 'client'
    AND NOT (name = 'client_connection_check_interval' AND version() ~* 'windows|visual c|mingw')
"""


def ask_of_server(*, connection: Any, **signal: Any) -> None:
    """Set the server's end of a new connection. It is done by a query, since poolers refuse unknown start options."""
    session = connection.connection
    is_unix_socket = not session.info.hostaddr
    if not is_unix_socket:
        session.execute(_SET, [list(SERVER_SETTINGS), [str(value) for value in SERVER_SETTINGS.values()]])
