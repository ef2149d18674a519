from clearing.defaults.api import close_outs, distribution, fund, registers

routes = {
    f"defaults/{prefix}": viewset
    for each in (fund, close_outs, distribution, registers)
    for prefix, viewset in each.routes.items()
}
