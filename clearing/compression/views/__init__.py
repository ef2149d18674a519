from clearing.compression.views import elections, opportunities, runs

urlpatterns = [*elections.urlpatterns, *opportunities.urlpatterns, *runs.urlpatterns]
