from collateral.views import balances, bank, calls, instructions, planning, settings

urlpatterns = [
    each for module in (balances, bank, calls, instructions, planning, settings) for each in module.urlpatterns
]
