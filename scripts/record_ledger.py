"""Recompute the ledger, and store it beside its appendix: ``python -m scripts.record_ledger``."""

import sys

from helpers.datasets import spain
from helpers.studies import full_ledger
from helpers.studies.ledger import RECORD

if __name__ == "__main__":
    if not spain.has_original():
        sys.exit(f"The stored ledger must come from the original Spanish file. {spain.HOW_TO_GET}")
    full_ledger().to_csv(RECORD, index=False, float_format="%.12g", lineterminator="\n")
