"""What the demo lacks."""


def furnish():
    pass
