"""Publishing a Cleared Trades Report, against a bare COPY of the same query to a file."""

import tempfile

from django.db import connection

from clearing.trades.models import Contract
from portal import clock
from portal.models import Account
from reports.catalogue import CATALOGUE, stock
from reports.catalogue.declarations import Occasion
from reports.models import PublishedReport
from reports.services import publishing
from tests.benchmarks import bench
from tests.benchmarks.netting import SIDES, fill


def bare(arguments):
    with tempfile.TemporaryFile() as file, connection.cursor() as cursor, cursor.copy(stock.COPY, arguments) as copy:
        file.writelines(copy)


def report():
    with bench.house():
        bench.upload(bench.swaps(200, ["CHR-RATES-H", "DLM-RATES-H"]))
        for count, code in SIDES.items():
            fill(account := Account.objects.get(code=code), count, Contract.objects.first().created_by_id)
            occasion = Occasion(bench.TODAY, clock.now(), [account.member_id])
            ours = bench.seconds(publishing.publish, [CATALOGUE["cleared-trades"]], occasion, code)
            peak = bench.peak_megabytes()
            made = PublishedReport.objects.latest("pk")
            assert made.rows == count
            copy = bench.seconds(bare, stock.copy_parameters(occasion))
            print(
                f"Reporting {count:,} contracts, {made.blob.size / 2**20:,.0f} MB: {ours:.1f} s, in {peak:,.0f} MB. "
                f"A bare COPY: {copy:.1f} s. {ours / copy:.1f} times (target: 3)"
            )
