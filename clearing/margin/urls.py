from django.urls import path

from clearing.margin import views

urlpatterns = [
    path("", views.AccountMarginList.as_view(), name="margin"),
    path("run/", views.run_now, name="margin-run"),
    path("what-if/", views.what_if_page, name="what-if"),
    path("figures/", views.FigureList.as_view(), name="margin-figures"),
    path("figures/<int:pk>/", views.figure_page, name="margin-figure"),
    path("cash/", views.SettlementList.as_view(), name="settlements"),
    path("cash/<int:pk>/", views.settlement_page, name="settlement"),
    path("accounts/<slug:code>/", views.account_page, name="account-margin"),
    path("accounts/<slug:code>/chart/", views.cover_chart, name="cover-chart"),
]
