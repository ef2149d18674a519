from django.urls import include, path

from collateral.views import balances, bank, calls, corrections, instructions, planning, settings, tax_forms

collateral_pages = [
    path("balances/", balances.BalanceList.as_view(), name="balances"),
    path("balances/interest/", balances.InterestList.as_view(), name="interest"),
    path("balances/segregated/", balances.SegregatedList.as_view(), name="segregated-values"),
    path("assets/", balances.AssetList.as_view(), name="assets"),
    path("statement/", balances.statement, name="statement"),
    path("ledger/", balances.LedgerList.as_view(), name="ledger"),
    path("bank/", bank.bank, name="bank"),
    path("bank/files/", bank.make_file, name="payment-file-new"),
    path("bank/files/<int:pk>/", bank.download, name="payment-file"),
    path("bank/breaks/", bank.BreakList.as_view(), name="breaks"),
    path("calls/", calls.CallList.as_view(), name="calls"),
    path("calls/confirm/", calls.confirm, name="calls-confirm"),
    path("calls/rehearse/", calls.rehearse, name="calls-rehearse"),
    path("instructions/", instructions.InstructionList.as_view(), name="instructions"),
    path("instructions/new/", instructions.new, name="instruction-new"),
    path("instructions/preview/", instructions.preview, name="instruction-preview"),
    path("instructions/ticked/", instructions.step_each, name="instructions-step"),
    path("instructions/<int:pk>/", instructions.detail, name="instruction"),
    path("instructions/<int:pk>/<slug:verb>/", instructions.step, name="instruction-step"),
    path("queue/", instructions.TreasuryQueue.as_view(), name="treasury-queue"),
    path("cheapest/", planning.cheapest, name="cheapest"),
    path("cheapest/draft/", planning.draft, name="cheapest-draft"),
    path("details/", settings.DetailsList.as_view(), name="all-details"),
    path("details/new/", settings.new_details, name="details-new"),
    path("details/<int:pk>/", settings.details_page, name="details"),
    path("details/<int:pk>/<slug:verb>/", settings.details_step, name="details-step"),
    path("thresholds/", settings.ThresholdList.as_view(), name="thresholds"),
    path("thresholds/new/", settings.new_threshold, name="threshold-new"),
]
urlpatterns = [
    path("collateral/", include(collateral_pages)),
    path("corrections/", corrections.CorrectionList.as_view(), name="corrections"),
    path("corrections/new/", corrections.new, name="correction-new"),
    path("corrections/<int:pk>/<slug:verb>/", corrections.take_step, name="correction-step"),
    path("tax-forms/", tax_forms.TaxList.as_view(), name="tax-forms"),
    path("tax-forms/new/", tax_forms.new, name="tax-form-new"),
    path("tax-forms/<int:pk>/provide/", tax_forms.provide, name="tax-form-provide"),
    path("tax-forms/<int:pk>/download/", tax_forms.tax_file, name="tax-form-file"),
]
