from collateral.api import balances, bank, corrections, instructions, settings, tax_forms

routes = {
    f"collateral/{prefix}": viewset
    for module in (instructions, balances, settings, bank, corrections)
    for prefix, viewset in module.routes.items()
}
routes["tax-forms"] = tax_forms.TaxForms
