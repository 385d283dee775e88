"""Many rows or groups in one run: choosing them, sharing them among workers, and keeping what is done."""
