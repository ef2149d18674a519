"""Who may add to the book and compress it. The blotter offers both, and higher apps carry them out."""

from portal.roles import INSTRUCTORS, Role

SUBMITTERS = (*INSTRUCTORS, Role.SOURCE, Role.OPERATIONS)
COMPRESSORS = (*INSTRUCTORS, Role.OPERATIONS)
DESK_MOVERS = INSTRUCTORS  # A desk steers automatic compression, so only its own member sets it.
