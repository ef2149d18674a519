from django.urls import path

from clearing.prices.views import crosses, fixings, quoting

urlpatterns = [
    path("", quoting.today_page, name="prices"),
    path("log/", quoting.LogList.as_view(), name="price-log"),
    path("fixings/", fixings.FixingList.as_view(), name="fixings"),
    path("fixings/<int:pk>/", fixings.fixing_page, name="fixing"),
    path("fixings/<int:pk>/case/", fixings.download_case, name="fixing-case"),
    path("crosses/", crosses.CrossList.as_view(), name="crosses"),
    path("crosses/<int:pk>/", crosses.cross_page, name="cross"),
    path("crosses/<int:pk>/<slug:verb>/", crosses.take_step, name="cross-step"),
    path("misses/", crosses.MissList.as_view(), name="price-misses"),
    path("firm-days/", crosses.FirmDayList.as_view(), name="firm-days"),
    path("firm-days/new/", crosses.choose_firm_day, name="firm-day-new"),
]
