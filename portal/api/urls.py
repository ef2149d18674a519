from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, JsonResponse
from django.urls import path, re_path
from django.utils.module_loading import import_string
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular import renderers
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

PACKAGES = (
    "portal.people",
    "portal.operating",
    "portal.uploads",
    "portal.saved_views",
    "collateral",
    "clearing.trades",
    "clearing.registration",
    "clearing.compression",
    "clearing.takeup",
    "clearing.allocation",
    "clearing.backloading",
    "clearing.porting",
    "clearing.market",
    "clearing.margin",
    "clearing.fees",
    "clearing.cycles",
    "clearing.products",
    "clearing.prices",
    "clearing.events",
    "clearing.warehouse",
    "clearing.offsets",
    "clearing.defaults",
    "clearing.continuity",
    "reports",
)
SCHEMA_RENDERERS = [renderers.OpenApiJsonRenderer2, renderers.OpenApiJsonRenderer, renderers.OpenApiYamlRenderer]

router = SimpleRouter()
for routes in ("portal.api.routes.routes", *(f"{package}.api.routes" for package in PACKAGES)):
    for prefix, viewset in import_string(routes).items():
        name = getattr(viewset, "route_name", prefix.replace("/", "-"))
        router.register(prefix, viewset, basename=f"api-{name}")


@csrf_exempt
@login_not_required
def no_such_route(request: HttpRequest) -> JsonResponse:
    message = "No such route. Routes end with a slash, and /api/v1/docs/ lists them."
    return JsonResponse({"code": "not_found", "message": message}, status=404)


urlpatterns = [
    path("schema/", SpectacularAPIView.as_view(renderer_classes=SCHEMA_RENDERERS), name="api-schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    *router.urls,
    re_path("", no_such_route),
]
