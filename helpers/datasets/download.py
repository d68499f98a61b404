"""Download a file of known hash: again after a passing failure, but not down a dead line."""

import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pooch

ATTEMPTS = 3
PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 5.0  # To connect, and between one piece of the file and the next.


def fetch(url: str, sha256: str, path: Path, timeout: float) -> Path:
    """Save ``url`` at ``path``, or raise an ``OSError`` whose message is the reason."""
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=timeout)
    print(f"Trying to download {path.name} from {urlsplit(url).hostname}.", file=sys.stderr)
    attempt = 1
    while True:
        try:
            return Path(pooch.retrieve(url, sha256, path.name, path.parent, downloader=downloader))
        except (OSError, ValueError) as error:
            if attempt == ATTEMPTS or not _may_pass(error):
                raise OSError(_reason(error)) from error
            attempt += 1
            print(f"Trying again ({attempt} of {ATTEMPTS}): {_reason(error)}.", file=sys.stderr)
            time.sleep(PAUSE_SECONDS)


def _may_pass(error: Exception) -> bool:
    import requests  # pooch imports it only to download, and so do we.

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code >= 500 or error.response.status_code in (408, 429)
    if isinstance(error, requests.Timeout):
        return False
    return isinstance(error, requests.RequestException | ValueError)


def _reason(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"the download failed ({type(error).__name__})"
    return "the download does not have the published SHA-256 hash"
