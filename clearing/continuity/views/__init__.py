from clearing.continuity.views import corrections, incidents, notices, tax

urlpatterns = [*notices.urlpatterns, *incidents.urlpatterns, *tax.urlpatterns, *corrections.urlpatterns]
