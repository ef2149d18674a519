from clearing.allocation.views import notices, orders, suspension

urlpatterns = [*orders.urlpatterns, *notices.urlpatterns, *suspension.urlpatterns]
