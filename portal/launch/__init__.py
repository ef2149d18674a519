"""Starting an installation: its data folder, its database and its processes."""


class LaunchError(Exception):
    """Novate cannot start. The message tells the operator why, and what to do."""
