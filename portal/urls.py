from allauth.account.decorators import secure_admin_login
from django.contrib import admin
from django.urls import include, path

admin.site.login = secure_admin_login(admin.site.login)  # type: ignore[method-assign]

urlpatterns = [
    path("", include("reports.urls")),
    path("", include("portal.web.urls")),
    path("", include("clearing.trades.urls")),
    path("", include("clearing.registration.urls")),
    path("uploads/", include("portal.uploads.views")),
    path("saved-views/", include("portal.saved_views.views")),
    path("compression/", include("clearing.compression.urls")),
    path("compression/cycles/", include("clearing.cycles.urls")),
    path("fees/", include("clearing.fees.urls")),
    path("allocation/", include("clearing.allocation.urls")),
    path("take-up/", include("clearing.takeup.urls")),
    path("backloading/", include("clearing.backloading.urls")),
    path("porting/", include("clearing.porting.urls")),
    path("products/", include("clearing.products.urls")),
    path("prices/", include("clearing.prices.urls")),
    path("events/", include("clearing.events.urls")),
    path("warehouse/", include("clearing.warehouse.urls")),
    path("", include("clearing.offsets.urls")),
    path("defaults/", include("clearing.defaults.urls")),
    path("", include("clearing.continuity.urls")),
    path("market/", include("clearing.market.urls")),
    path("margin/", include("clearing.margin.urls")),
    path("", include("collateral.urls")),
    path("", include("portal.people.views")),
    path("help/", include("portal.web.manual")),
    path("accounts/", include("portal.people.urls")),
    path("admin/", admin.site.urls),
    path("api/v1/", include("portal.api.urls")),
]
