"""Does each run either cover the truth or warn? Simulated days, whole and cut short."""

from collections import defaultdict
from itertools import product

import numpy as np

from bathtub.visuals import table

from .cut_records import PROBES, as_known_at
from .measure import save
from .random_days import DEMANDS, NETWORKS, SPAN, random_day, stadium
from .scoring import ENOUGH, fit, recover, score_set

# Fixed before they were scored. The fit was designed on other seeds.
SEEDS = range(400, 405)


def verdicts(day, seed):
    """Yield each way of recovering the day, how much its bands cover, and its warnings.

    The coverage is the lower of the starts' and the active trips', over the whole record.
    """
    model, probes = day.model(), day.trips.sample(PROBES, seed)
    cut = np.random.default_rng(seed).uniform(SPAN / 2, SPAN)
    for record, edges in (("whole", day.edges), ("cut", day.edges[day.edges <= cut])):
        counts, fleet = day.trips.exit_counts(edges), as_known_at(probes, edges[-1])
        starts, active = day.trips.start_counts(edges), day.trips.active(edges)
        for data, known, sample in (("exits alone", model, None), ("probes", None, fleet)):
            found, said = fit(known, edges, counts, probes=sample)
            covered = min(
                np.mean((found.starts_lower <= starts) & (starts <= found.starts_upper)),
                np.mean((found.active_lower <= active) & (active <= found.active_upper)),
            )
            yield (record, data), covered, said


def sample():
    """Score the first day of two peaks in the city, from its probes."""
    day = random_day("city", "two peaks", SEEDS[0])
    _, row = recover(day, None, probes=day.trips.sample(PROBES, SEEDS[0]))
    return {key: row[key] for key in ("bathtub", "half-width", "peak", "total", "any warning")}


def main():
    tally = defaultdict(lambda: dict.fromkeys(("runs", "cover", "warn", "silent misses"), 0))
    for network, demand, seed in product(NETWORKS, DEMANDS, SEEDS):
        for (_, data), covered, said in verdicts(random_day(network, demand, seed), seed):
            row, enough = tally[demand, data], bool(covered >= ENOUGH)
            for key, counts in zip(row, (1, enough, bool(said), not (enough or said)), strict=True):
                row[key] += counts
    rows = [{"demand": demand, "data": data} | row for (demand, data), row in tally.items()]
    print(table(rows))
    pulses = score_set([stadium(seed) for seed in SEEDS], PROBES, SEEDS[:2], with_r=False)
    del pulses["runs"]
    save("random_demands", {"rows": rows, "stadium": pulses, "sample": sample()})


if __name__ == "__main__":
    main()
