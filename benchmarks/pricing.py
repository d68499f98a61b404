"""Time ``motorbook price`` beside pandas: ``python -m benchmarks.pricing``.

The yardstick reads the same synthetic CSV file, and writes it back with one more column. Each run
is a process of its own. The ratio is of CPU time, which other work on the machine disturbs least.
Each row is the run of median length.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

SIZES = [5_000, 270_000, 2_700_000]
ROUNDS = 5
OPTIONS = "--claims claims --cost cost --exposure exposure --factors age value region body"
# A child's peak memory starts from its parent's, so the parent never holds the policies.
MAKE = "from scripts.make_sample import simulate; simulate({}).to_csv({!r}, index=False)"
PRICE = "from helpers.cli import main; raise SystemExit(main())"
PANDAS = """
import sys
import pandas as pd
rows = pd.read_csv(sys.argv[1])
rows["pure_premium"] = rows.exposure * rows.value / rows.age
rows.to_csv(sys.argv[2], index=False)
"""


class Usage(NamedTuple):
    seconds: float
    cpu: float
    gigabytes: float


def measure(program: str, *arguments: str) -> Usage:
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-c", program, *arguments], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {program} {' '.join(arguments)}")
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, gigabytes)


def compare(size: int) -> dict[str, Usage]:
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "policies.csv")
        measure(MAKE.format(size, file))
        command = ["price", file, *OPTIONS.split(), "--out", folder]
        runs = {
            "pandas": [PANDAS, file, str(Path(folder) / "copy.csv")],
            "price": [PRICE, *command],
            "price --smooth": [PRICE, *command, "--smooth"],
        }
        # They take turns, so that a slow spell of the machine falls on all three.
        rounds = [{name: measure(*run) for name, run in runs.items()} for _ in range(ROUNDS)]
    return {name: sorted(own[name] for own in rounds)[ROUNDS // 2] for name in runs}


def main() -> None:
    print(f"{'Policies':>10}  {'Run':<16}{'Seconds':>9}{'CPU':>9}{'GB':>9}{'CPU / pandas':>14}")
    for size in SIZES:
        runs = compare(size)
        for name, usage in runs.items():
            figures = "".join(f"{figure:9.2f}" for figure in usage)
            print(f"{size:>10,}  {name:<16}{figures}{usage.cpu / runs['pandas'].cpu:14.2f}")


if __name__ == "__main__":
    main()
