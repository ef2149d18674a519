from clearing.prices.views import crosses, fixings, quoting

urlpatterns = [*quoting.urlpatterns, *fixings.urlpatterns, *crosses.urlpatterns]
