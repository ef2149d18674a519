from django.apps import AppConfig


class PortingConfig(AppConfig):
    name = "clearing.porting"

    def ready(self) -> None:
        from clearing.porting.selectors.holds import held_contracts
        from clearing.trades.selectors import holds

        holds.register(held_contracts)
