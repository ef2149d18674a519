"""The status banners that stand above every page."""

from typing import Any

from django.http import HttpRequest

from clearing.continuity.models import Circular


def banners(request: HttpRequest) -> dict[str, Any]:
    """Return the banners as context for every page, that for signing in too."""
    return {"banners": Circular.objects.filter(is_banner=True).order_by("pk")}
