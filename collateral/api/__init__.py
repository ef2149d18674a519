from collateral.api import balances, bank, instructions, settings

routes = {
    f"collateral/{prefix}": door
    for module in (instructions, balances, settings, bank)
    for prefix, door in module.routes.items()
}
