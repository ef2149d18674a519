"""Admitting members, with their accounts and users, from one spreadsheet."""
