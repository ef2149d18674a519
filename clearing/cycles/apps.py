from django.apps import AppConfig


class CyclesConfig(AppConfig):
    name = "clearing.cycles"

    def ready(self) -> None:
        from clearing.cycles.selectors.holds import held_contracts
        from clearing.trades.selectors import holds

        holds.register(held_contracts)
