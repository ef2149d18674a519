from allauth.account.decorators import secure_admin_login
from django.contrib import admin
from django.urls import include, path

admin.site.login = secure_admin_login(admin.site.login)  # type: ignore[method-assign]

urlpatterns = [
    path("", include("reports.urls")),
    path("", include("portal.web.urls")),
    path("", include("clearing.trades.views")),
    path("uploads/", include("portal.uploads.views")),
    path("compression/", include("clearing.compression.views")),
    path("compression/cycles/", include("clearing.cycles.views")),
    path("fees/", include("clearing.fees.views")),
    path("allocation/", include("clearing.allocation.views")),
    path("take-up/", include("clearing.takeup.views")),
    path("backloading/", include("clearing.backloading.views")),
    path("porting/", include("clearing.porting.views")),
    path("products/", include("clearing.products.views")),
    path("prices/", include("clearing.prices.views")),
    path("events/", include("clearing.events.views")),
    path("warehouse/", include("clearing.warehouse.views")),
    path("", include("clearing.offsets.views")),
    path("defaults/", include("clearing.defaults.views")),
    path("", include("clearing.continuity.views")),
    path("market/", include("clearing.market.views")),
    path("margin/", include("clearing.margin.views")),
    path("collateral/", include("collateral.views")),
    path("", include("portal.people.views")),
    path("accounts/", include("portal.people.urls")),
    path("admin/", admin.site.urls),
    path("api/v1/", include("portal.api.urls")),
]
