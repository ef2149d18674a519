from django.apps import AppConfig


class ReportsConfig(AppConfig):
    name = "reports"

    def ready(self) -> None:
        from clearing.backloading.weekly import report_due
        from clearing.compression.netting import run_finished
        from clearing.defaults.fund import levied
        from collateral.ledger import posted
        from portal.jobs import recovered
        from reports.services import corrections, triggered

        run_finished.connect(triggered.on_compression)
        report_due.connect(triggered.on_backloading)
        levied.connect(triggered.on_levy)
        posted.connect(triggered.on_posting)
        recovered.connect(corrections.on_recovery)
