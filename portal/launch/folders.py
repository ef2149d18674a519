"""Where an installation keeps its data, and the secret key that lives there."""

import os
import secrets
import stat
import tempfile
from pathlib import Path

from portal.launch import LaunchError

ROOT_HOME = Path("/var/lib/novate")


def is_root() -> bool:
    return os.geteuid() == 0


def data_folder(command: str = "") -> Path:
    """NOVATE_DATA, or else the sandbox's or the live house's default folder, whichever `command` is about."""
    if chosen := os.environ.get("NOVATE_DATA"):
        return Path(chosen).expanduser().resolve()
    share = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
    home = ROOT_HOME if is_root() else share / "novate"
    demo = home / "demo"
    live = home / "live"
    if command in ("demo", "advance"):
        return demo
    if command in ("serve", "createsuperuser", "restore") or _is_running(live):
        return live
    return demo if _is_running(demo) or (demo.exists() and not live.exists()) else live


def _is_running(folder: Path) -> bool:
    return (folder / "postgres" / "postmaster.pid").exists()


def make(folder: Path) -> None:
    """Make what is missing of `folder`, and leave the permissions of what exists alone."""
    try:
        for step in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
            step.mkdir(exist_ok=True)
            # Under root, PostgreSQL's own user has to pass through.
            step.chmod(0o711 if is_root() else 0o700)
    except OSError as error:
        raise LaunchError(f"Cannot make {folder}: {error.strerror}. Set NOVATE_DATA to another folder.") from error
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise LaunchError(f"{folder} is not a folder that you can write to. Set NOVATE_DATA to another folder.")


def closed_step(path: Path) -> Path | None:
    """A folder on the way to `path` that other users cannot pass through."""
    return next(
        (step for step in (path, *path.parents) if step.exists() and not step.stat().st_mode & stat.S_IXOTH), None
    )


def require_open(path: Path, *, holds: str, remedy: str) -> None:
    """Refuse a place that PostgreSQL's own user could reach only if we widened somebody's folder."""
    if step := closed_step(path):
        raise LaunchError(
            f"Under root, PostgreSQL runs as a user of its own, and that user cannot reach {holds} in {path}: "
            f"{step} is closed to others, and Novate never widens a folder that it did not make. "
            f"{remedy}, run as an ordinary user, or set DATABASE_URL."
        )


def stored_secret_key(folder: Path) -> str:
    try:
        return (folder / "secret_key").read_text().strip()
    except OSError:
        return ""


def ensure_secret_key(folder: Path) -> None:
    if stored_secret_key(folder):
        return
    # Linked into place, so that two first starts agree on one whole key.
    with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
        draft.write(secrets.token_urlsafe(50))
        draft.flush()
        try:
            os.link(draft.name, folder / "secret_key")
        except FileExistsError:
            if not stored_secret_key(folder):
                raise LaunchError(f"{folder / 'secret_key'} is empty or unreadable. Restore or delete it.") from None


def replace_secret_key(folder: Path, key: str) -> None:
    draft = folder / "secret_key.new"
    draft.touch(0o600)
    draft.write_text(key)
    draft.replace(folder / "secret_key")
