"""Finds the lines that run beside or above one another: carriageway pairs and stacked roads."""

import numpy as np
import pandas as pd
import shapely

from facade_eval.arrays import Floats, Ints, spans
from facade_eval.site.chains import Chain, kinship
from facade_eval.site.plane import as_lines, best_of, cross, dot, headings, run_starts, settled

# Metres between the places at which a line looks for companions.
STEP = 10.0
# The widest strip between two carriageways of one name, and between two without. Metres.
MEDIAN_NAMED = 25.0
MEDIAN_UNNAMED = 15.0
# Lines side by side for less than this, and less than half of the shorter one, only meet. Metres.
LEAST_RUN = 30.0
# Roads this far apart in height are on different levels. Metres.
LEVEL = 3.0
PARALLEL = np.cos(np.radians(25))


class Companions:
    """Looks up the companions of places on the chains. `kinds` has its defaults filled in."""

    def __init__(self, chains: list[Chain], kinds: pd.DataFrame) -> None:
        self._chains, self._kinds = chains, kinds
        self._ends = np.vstack([np.hstack((chain.xy[:-1], chain.xy[1:])) for chain in chains])
        self._chain = np.repeat(np.arange(len(chains)), [len(chain.kind) for chain in chains])
        self._kind = np.concatenate([chain.kind for chain in chains])
        self._station = np.concatenate([chain.stations[:-1] for chain in chains])
        self._direction, self._length = headings(self._ends)
        self._chain_length = np.bincount(self._chain, self._length)
        self._base = np.cumsum(self._chain_length) - self._chain_length
        self._tree = shapely.STRtree(as_lines(self._ends))
        self._measured = kinds[["laeq_day", "laeq_night"]].notna().any(axis=1).to_numpy()

        self._samples, self._sample_station, weight = self._sample()
        found = self._near(self._samples, self._sample_station)
        together = pd.Series(weight[found["place"]]).groupby(found["link"].to_numpy()).sum()
        shorter = np.minimum(*self._chain_length[list(np.divmod(together.index.to_numpy(), len(chains)))])
        self._links = together.index[settled(together.to_numpy() - np.minimum(LEAST_RUN, shorter / 2)) >= 0]
        self._found = self._nearest(found)

    def _sample(self) -> tuple[Ints, Floats, Floats]:
        """Evenly spaced places on each run of one kind that can have a companion: chain, station, length."""
        first = np.flatnonzero(run_starts(self._chain, self._kind))
        length = np.add.reduceat(self._length, first)
        wanted = self._kinds["oneway"].to_numpy() > 0
        if self._measured.any() and np.ptp(self._kinds["road_height"].to_numpy()) >= LEVEL:
            wanted = np.ones_like(wanted)
        count = np.ceil(settled(length) / STEP).astype(np.int64) * wanted[self._kind[first]]
        place, run = spans(np.zeros_like(count), count)
        step = length[run] / count[run]
        return self._chain[first][run], self._station[first][run] + (place + 0.5) * step, step

    def _near(self, chain: Ints, station: Floats) -> pd.DataFrame:
        """Every bit that could be the partner of a place, or is stacked with it."""
        kinds = self._kinds
        half, height = kinds["width"].to_numpy() / 2, kinds["road_height"].to_numpy()
        own = np.searchsorted(self._base[self._chain] + self._station, self._base[chain] + station + 1e-6) - 1
        xy = self._ends[own, :2] + self._direction[own] * (station - self._station[own])[:, None]
        place, bit = self._tree.query(shapely.points(xy), "dwithin", 2 * half.max() + MEDIAN_NAMED)
        own, xy = own[place], xy[place]
        along = np.clip(dot(xy - self._ends[bit, :2], self._direction[bit]), 0, self._length[bit])
        vector = self._ends[bit, :2] + self._direction[bit] * along[:, None] - xy
        lateral, other_station = settled(cross(self._direction[own], vector)), self._station[bit] + along
        one, other = self._kind[own], self._kind[bit]

        apart = np.abs(other_station - station[place])
        ring = np.array([line.closed for line in self._chains])[chain[place]]
        apart = np.where(ring, np.minimum(apart, self._chain_length[chain[place]] - apart), apart)
        beside = np.abs(dot(self._direction[own], self._direction[bit])) > PARALLEL
        beside &= np.abs(dot(self._direction[own], vector)) < 0.4 * np.abs(lateral) + 0.51
        beside &= (self._chain[bit] != chain[place]) | (apart > 2 * np.abs(lateral) + STEP)
        audible = (kinds["structure"] != "tunnel").to_numpy()
        beside &= audible[one] & audible[other]

        gap, kin = np.abs(lateral) - half[one] - half[other], kinship(kinds, one, other)
        level = np.abs(height[one] - height[other]) < LEVEL
        oneway, road_class = kinds["oneway"].to_numpy() > 0, pd.factorize(kinds["road_class"])[0]
        paired = level & oneway[one] & oneway[other] & (road_class[one] == road_class[other]) & (kin >= 0)
        paired &= gap <= np.where(kin > 0, MEDIAN_NAMED, MEDIAN_UNNAMED)
        stacked = ~level & (gap < 0) & (self._measured[one] | self._measured[other])
        found = pd.DataFrame(
            {
                "place": place,
                "chain": self._chain[bit],
                "station": other_station,
                "kind": other,
                "lateral": lateral,
                "distance": settled(np.sqrt(dot(vector, vector))),
                "stacked": stacked,
                "same_way": dot(self._direction[own], self._direction[bit]) > 0,
                "kin": kin,
                "link": chain[place] * len(self._chains) + self._chain[bit],
            }
        )
        return found[beside & (paired | stacked)]

    def _nearest(self, found: pd.DataFrame) -> pd.DataFrame:
        """A place's one partner, and each chain that is stacked with it."""
        found = found[found["link"].isin(self._links)]
        slot = found["place"] * (len(self._chains) + 1) + (found["chain"] + 1) * found["stacked"]
        costs = (-found["kin"], found["distance"], found["kind"])
        return found.iloc[best_of(slot.to_numpy(), *(cost.to_numpy() for cost in costs))]

    def changes(self) -> tuple[Ints, Floats]:
        """The chain and station of each place where a run's companions change."""
        found, chain, station = self._found, self._samples, self._sample_station
        mark = pd.util.hash_pandas_object(found[["chain", "kind"]], index=False).to_numpy() % 2**40
        company = np.bincount(found["place"], mark + 1.0, len(chain))
        after = np.flatnonzero(run_starts(company) & ~run_starts(chain))
        return chain[after], (station[after - 1] + station[after]) / 2

    def at(self, chain: Ints, station: Floats) -> pd.DataFrame:
        """Each `place`'s companions: `chain`, `station`, `lateral` (m to the left), `stacked` and `same_way`."""
        wanted = np.flatnonzero(np.isin(chain, self._links // len(self._chains)))
        found = self._nearest(self._near(chain[wanted], station[wanted]))
        return found.assign(place=wanted[found["place"]])
