from django.apps import AppConfig


class ReportsConfig(AppConfig):
    name = "reports"

    def ready(self) -> None:
        from clearing.backloading.weekly import report_due
        from clearing.compression.netting import run_finished
        from clearing.defaults.fund import levied
        from collateral.ledger import posted
        from portal.jobs import recovered
        from reports import corrections, services

        run_finished.connect(services.on_compression)
        report_due.connect(services.on_backloading)
        levied.connect(services.on_levy)
        posted.connect(services.on_posting)
        recovered.connect(corrections.on_recovery)
