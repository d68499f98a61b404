"""The four public files, by the function that loads each."""

from helpers.datasets import belgium, france, spain
from helpers.datasets.files import PublicFile


def public_files() -> dict[str, PublicFile]:
    return {
        "load_belgium": belgium.public_file(),
        "load_french_panel": france.panel_file(),
        "load_french_claims": france.claims_file(),
        "load_spain": spain.public_file(),
    }
