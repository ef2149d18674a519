from clearing.trades.rules.submissions import UPFRONT_LAG, Party, Submission, account_faults, upfront_date

__all__ = ["UPFRONT_LAG", "Party", "Submission", "account_faults", "upfront_date"]
