"""Gold records, and the steps of a backloading cycle."""

from tests.house import CDS, Api

OLD = CDS | {"trade_date": "2026-09-01"}


def record(number, first="ALP", second="BRV", **changes):
    return (
        OLD
        | {"trade_id": f"G{number}", "account": f"{first}-CDS-H", "counterparty_account": f"{second}-CDS-H"}
        | changes
    )


def gold(*rows):
    done = Api("operations").upload("gold-records", list(rows))
    assert done["status"] == "done"
    return done


def cycle():
    return Api("operations").list("backloading/cycles/")[0]


def take(name, verb, **body):
    return Api(name).post(f"backloading/cycles/{cycle()['id']}/{verb}/", **body).json()


def choose_all(*members):
    for member in members:
        assert "code" not in take(f"{member.lower()}.input", "choose", everything=True)


def transactions(name="operations"):
    return {each["trade_id"]: each for each in Api(name).list("backloading/transactions/", cycle=cycle()["id"])}


def statuses():
    return {name: each["status"] for name, each in transactions().items()}
