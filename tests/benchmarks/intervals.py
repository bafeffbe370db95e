"""The coverage of intervals, for docs/validation.md.

python -m tests.benchmarks.intervals [METHOD | clustered | levels]...
"""

import itertools
import sys
from functools import partial

import numpy as np

from tests.coverage import LAWS, held, outcomes

DAYS = (250, 1000)
# Runs for each law and length, and replicates for each run. With 19, 39 or 59 a 90% interval ends on whole ranks.
EFFORT = {
    "historical": (400, 59),
    "kernel": (250, 59),
    "gpd": (250, 59),
    "cornish-fisher": (250, 59),
    "normal": (150, 19),
    "lognormal": (85, 19),
    "student-t": (85, 19),
    "ewma": (100, 19),
    "weighted-historical": (85, 19),
    "filtered-historical:model=ewma": (85, 19),
    "filtered-historical": (85, 19),
    "garch": (85, 19),
    "garch:model=gjr,residuals=gpd": (50, 19),
    "garch:residuals=t": (50, 19),
    "auto": (50, 19),
    "caviar": (25, 19),
}
OWN_LAWS = {"garch:residuals=t": ("normal", "t4")}


def study(flag):
    """Prints the share held at each confidence, over all laws and lengths; then by length and by law."""
    runs, replicates = EFFORT[flag]
    laws = OWN_LAWS.get(flag, tuple(LAWS))
    runs = runs * len(LAWS) // len(laws)
    cells = {
        (law, days): outcomes(flag, law, days, runs, replicates, seed=2) for law, days in itertools.product(laws, DAYS)
    }
    print(f"{flag}, {runs * len(cells)} runs: VaR at 95%, 97.5% and 99% | ES at the same | share without an interval")
    for part in ("all", *DAYS, *laws):
        found = np.concatenate([each for key, each in cells.items() if part == "all" or part in key])
        var, es = (" ".join(f"{100 * share:5.1f}" for share in shares) for shares in held(found).T)
        print(f"  {part:>8} {var} | {es} | {np.isnan(found).mean():.0%}", flush=True)


def clustered():
    """Methods that ignore the order of days, on GARCH losses, against the figures of the long run."""
    for flag in ("historical", "normal"):
        found = [
            outcomes(flag, law, days, 125, 19, seed=2, clustered=True) for law in ("normal", "skewed") for days in DAYS
        ]
        print(flag, "on clustered losses, VaR | ES:", *(100 * held(np.concatenate(found))).T.round(1), flush=True)


def levels():
    for flag, level in itertools.product(("historical", "normal", "ewma"), (0.5, 0.8, 0.95)):
        found = outcomes(flag, "skewed", 500, 300, 39, [0.975], level, seed=2)
        print(flag, f"at a level of {level:.0%}, VaR and ES:", (100 * held(found)[0]).round(1), flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or [*EFFORT, "clustered", "levels"]:
        {"clustered": clustered, "levels": levels}.get(name, partial(study, name))()
