from django.apps import AppConfig


class AllocationConfig(AppConfig):
    name = "clearing.allocation"

    def ready(self) -> None:
        from clearing.allocation.selectors.holds import held_contracts
        from clearing.trades.selectors import holds

        holds.register(held_contracts)
