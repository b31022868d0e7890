"""The floor divided into regions, each of which lies in one set of zones."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.geometry._kernel import Borders
from clmdp_ros.floor.geometry.outlines import outline
from clmdp_ros.floor.geometry.polylines import sides
from clmdp_ros.scenario.scenario import Zone

_HAIR = 1e-6  # Metres beside an edge at which its sides are probed. No thinner region counts.
_MOST_STRIPS = 1024


@dataclass(frozen=True, eq=False)
class Zoning:
    """Where the zones are, exactly. Region 0 lies in none.

    keep_out, one_way: the names of such zones, and the headings of such lanes.
    edges, zone_of_edge: see `outline`. They come in the order of `names`.
    members: (regions, zones), in the order of the regions' keys.
    """

    names: tuple[str, ...] = ()
    keep_out: tuple[str, ...] = ()
    one_way: Mapping[str, float] = field(default_factory=dict)
    edges: FloatArray = field(default_factory=lambda: np.empty((0, 4)))
    zone_of_edge: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.int32))
    members: BoolArray = field(default_factory=lambda: np.zeros((1, 0), dtype=bool))

    @classmethod
    def of(cls, zones: Mapping[str, Zone]) -> Zoning:
        outlines = [outline(zone) for zone in zones.values()]
        bare = cls(
            names=tuple(zones),
            keep_out=tuple(name for name, zone in zones.items() if zone.keep_out),
            one_way={name: z.one_way for name, z in zones.items() if z.one_way is not None},
            edges=np.concatenate([np.empty((0, 4)), *outlines]),
            zone_of_edge=np.repeat(np.arange(len(zones)), list(map(len, outlines))),
        )
        return replace(bare, members=bare._find_regions())

    def at(self, x: float, y: float) -> list[str]:
        """The zones in which a place lies."""
        (region,) = self.regions(np.array([[x, y]], dtype=np.float64))
        return [self.names[zone] for zone in np.flatnonzero(self.members[region])]

    def near(self, x: float, y: float, metres: float) -> list[str]:
        """The zones that come within so many metres of a place."""
        beside = self.zone_of_edge[self.borders.edges_within(x, y, metres)]
        found = {*self.at(x, y), *(self.names[zone] for zone in beside)}
        return [name for name in self.names if name in found]

    def metres(self, corners: ArrayLike) -> dict[str, float]:
        """How far a line runs in each of the zones that it enters."""
        totals = self.metres_by_region(corners) @ self.members
        return {self.names[zone]: float(totals[zone]) for zone in np.flatnonzero(totals)}

    def against(self, corners: ArrayLike) -> dict[str, float]:
        """The metres of headway that a line makes against each lane, where it makes any."""
        starts, ends = sides(corners)
        line, share, region = self.pieces(starts, ends)
        headway = ((starts - ends)[line] @ self.headings.T).clip(0) * share[:, None]
        totals = (headway * self.lanes[region]).sum(axis=0).tolist()
        return {name: total for name, total in zip(self.one_way, totals, strict=True) if total}

    def metres_by_region(self, corners: ArrayLike) -> FloatArray:
        starts, ends = sides(corners)
        line, share, region = self.pieces(starts, ends)
        metres = share * np.hypot(*(ends - starts).T)[line]
        return np.bincount(region, metres, minlength=len(self.members)).astype(np.float64)

    def pieces(self, starts: FloatArray, ends: FloatArray) -> tuple[IntArray, FloatArray, IntArray]:
        """Lines cut at the borders: each piece's line, its share of that line, and its region."""
        line, reached, keys = self.borders.pieces(starts, ends)
        region = np.searchsorted(self.keys, keys).clip(0, len(self.keys) - 1)
        return line, _shares(line, reached), np.where(self.keys[region] == keys, region, 0)

    def regions(self, points: FloatArray) -> IntArray:
        return self.pieces(points, points)[2]

    def inside(self, names: str | tuple[str, ...]) -> BoolArray:
        """(regions,): which lie in a zone, or in any of several."""
        zones = [self.names.index(name) for name in ((names,) if isinstance(names, str) else names)]
        return np.asarray(self.members[:, zones].any(axis=1))

    @cached_property
    def headings(self) -> FloatArray:
        """(lanes, 2): the direction of each one-way zone."""
        return np.array([[math.cos(h), math.sin(h)] for h in self.one_way.values()]).reshape(-1, 2)

    @cached_property
    def lanes(self) -> BoolArray:
        """(regions, lanes)."""
        return self.members[:, [self.names.index(name) for name in self.one_way]]

    @cached_property
    def either_side(self) -> IntArray:
        """(2, edges): the regions to the left and right of each edge's middle."""
        return self.regions(np.mean(self._beside_edges(), axis=0)).reshape(2, -1)

    @cached_property
    def keys(self) -> IntArray:
        return np.bitwise_xor.reduce(self._zone_keys * self.members, axis=1)

    @cached_property
    def borders(self) -> Borders:
        low, high = np.sort(self.edges[:, 1::2], axis=1).T
        count = min(1 + len(low) // 4, _MOST_STRIPS)
        # Quantiles, so that one far corner does not put all other edges into one strip.
        bottom, top = np.quantile([low, high], [0.02, 0.98]) if len(low) else (0.0, 1.0)
        height = max((top - bottom) / count, _HAIR)
        first, last = (((y - bottom) / height).clip(0, count - 1).astype(int) for y in (low, high))
        spans = last - first + 1
        edge = np.repeat(np.arange(len(low), dtype=np.int32), spans)
        strip = np.arange(len(edge)) - (np.cumsum(spans) - spans - first)[edge]
        offsets = np.append(0, np.bincount(strip, minlength=count).cumsum())
        filed = edge[np.argsort(strip, kind="stable")]
        edges = np.ascontiguousarray(self.edges)
        return Borders(edges, self._zone_keys[self.zone_of_edge], offsets, filed, bottom, height)

    @cached_property
    def _zone_keys(self) -> IntArray:
        """Well-mixed numbers. Stored policies rely on them for the order of their regions."""
        keys = np.arange(1, len(self.names) + 1, dtype=np.uint64)
        for _ in range(3):
            keys *= np.uint64(0x9E3779B97F4A7C15)
            keys ^= keys >> np.uint64(29)
        return keys

    def _beside_edges(self) -> tuple[FloatArray, FloatArray]:
        starts, ends = self.edges[:, :2], self.edges[:, 2:]
        left = (ends - starts)[:, ::-1] * [-_HAIR, _HAIR]
        left /= np.hypot(*(ends - starts).T).clip(_HAIR)[:, None]
        return np.vstack([starts + left, starts - left]), np.vstack([ends + left, ends - left])

    def _find_regions(self) -> BoolArray:
        """Every region has a border, so a walk beside all edges meets them all."""
        starts, ends = self._beside_edges()
        line, reached, keys = self.borders.pieces(starts, ends)
        middles = reached - _shares(line, reached) / 2
        found, piece = np.unique(keys, return_index=True)
        piece = piece[found != 0]
        samples = starts[line[piece]] + middles[piece, None] * (ends - starts)[line[piece]]
        members = np.array([np.zeros(len(self.names), bool), *map(self._zones_round, samples)])
        keys = np.bitwise_xor.reduce(self._zone_keys * members, axis=1)
        return np.asarray(members[np.unique(keys, return_index=True)[1]])

    def _zones_round(self, point: FloatArray) -> BoolArray:
        level = (self.edges[:, 1] > point[1]) != (self.edges[:, 3] > point[1])
        x0, y0, x1, y1 = self.edges[level].T
        windings = np.sign(y1 - y0) * (point[0] < x0 + (point[1] - y0) * (x1 - x0) / (y1 - y0))
        return np.asarray(np.bincount(self.zone_of_edge[level], windings, len(self.names)) != 0)


def _shares(line: IntArray, reached: FloatArray) -> FloatArray:
    shares = reached.copy()
    shares[1:] -= reached[:-1] * (line[1:] == line[:-1])
    return shares
