class Refused(Exception):
    """A rule says no. The message names the rule, the figures and the way out."""

    status = 400

    def __init__(self, code: str, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.field = field


class Conflict(Refused):
    """The request is sound, but the books as they stand do not allow it."""

    status = 409
