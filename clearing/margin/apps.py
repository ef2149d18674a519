from django.apps import AppConfig


class MarginConfig(AppConfig):
    name = "clearing.margin"

    def ready(self) -> None:
        from clearing.margin.selectors.panels import contract_value
        from clearing.trades.selectors import panels

        panels.register(panels.Place.CONTRACT_PANELS, contract_value)
