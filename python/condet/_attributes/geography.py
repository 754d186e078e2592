"""Where nodes lie, and how long links are."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from condet._attributes.records import (
    Attributes,
    Records,
    fold,
    is_unitless_length,
    meaning,
    show,
    to_number,
)
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.warn import warn

# The mean radius of the WGS 84 ellipsoid. A sphere is within 0.6% of the true distance.
_EARTH_RADIUS_KM = 6371.0088

_COORDINATES = {
    **dict.fromkeys(["longitude", "lon", "lng", "long"], "longitude"),
    **dict.fromkeys(["latitude", "lat"], "latitude"),
    "x": "x",
    "y": "y",
}


def is_topohub(graph: Mapping[Any, Any], nodes: list[Attributes], links: list[Attributes]) -> bool:
    """Whether these are a topohub network's attributes: lengths as `dist`, places as `pos`."""
    return (
        bool(links)
        and all("dist" in link for link in links)
        and ("stats" in graph or all("pos" in node for node in nodes))
    )


def apply_topohub_conventions(records: Records) -> None:
    """Read `dist` as kilometres, and `pos` as longitude and latitude unless it is off the globe."""
    records.columns["dist (km)"] = [link["dist"] for link in records.link_data or ()]
    placed = [(node, pair) for node in records.node_data or () if (pair := _pair(node.get("pos")))]
    if all(_on_globe(*pair) for _, pair in placed):
        for node, pair in placed:
            del node["pos"]
            node["longitude"], node["latitude"] = pair


def standardise_coordinates(records: Records) -> None:
    """Give each node's place as floats: `longitude` and `latitude`, or `x` and `y`."""
    unplaced = []
    for name, node in zip(records.names, records.node_data or (), strict=False):
        keys = {_COORDINATES[fold(key)]: key for key in node if fold(key) in _COORDINATES}
        if "longitude" in keys or "latitude" in keys:
            given = [node.pop(keys.get(axis), None) for axis in ("longitude", "latitude")]
            if (pair := _pair(given)) and _on_globe(*pair):
                node["longitude"], node["latitude"] = pair
            elif not all(map(_is_missing, given)):
                unplaced.append((name, given))
        _standardise_plane(node, keys)
    if unplaced:
        name, (longitude, latitude) = unplaced[0]
        warn(
            records.about(
                f"node {show(name)} has longitude {show(longitude)} and latitude {show(latitude)}, "
                f"which is no place on Earth, so they are left out ({len(unplaced)} node(s) in "
                "all). Give both in degrees."
            )
        )


def link_lengths(records: Records) -> FloatArray:
    """Each link's length in km: as stated, else the great circle between its ends, else NaN."""
    lengths = np.full(len(records.ends), np.nan)
    for key, values in records.columns.items():
        if meaning(key) in ("length_km", "length_m"):
            stated = records.numbers(key, values)
            if (wrong := (stated < 0) | np.isinf(stated)).any():
                link = int(wrong.argmax())
                raise records.error(
                    f"has {show(key)} = {stated[link]}. Give a finite length of at least 0.", link
                )
            stated /= 1000 if meaning(key) == "length_m" else 1
            if (clash := np.abs(stated - lengths) > 0.01 * lengths).any():
                link = int(clash.argmax())
                raise records.error(
                    f"has two lengths that disagree: {lengths[link]} km, and {stated[link]} km "
                    f"from {show(key)}. Remove or rename one.",
                    link,
                )
            lengths = np.where(np.isnan(lengths), stated, lengths)
    if records.node_data and np.isnan(lengths).any():
        circles = _great_circles(records.node_data, records.ends)
        for link in np.flatnonzero(np.isnan(lengths)).tolist():
            # A length in an unknown unit is still the source's word, and not to be overruled.
            if _unitless_length(records, link) is None:
                lengths[link] = circles[link]
    return lengths


def missing_length(records: Records, link: int) -> CondetError:
    """The error for a link whose length is needed and unknown."""
    if (key := _unitless_length(records, link)) is not None:
        cause = f"its {show(key)} has no unit. Rename that to length_km or length_m"
    elif any("latitude" in node for node in records.node_data or ()):
        assert records.node_data
        end = next(end for end in records.ends[link] if "latitude" not in records.node_data[end])
        cause = (
            f"{show(records.names[end])} has no coordinates. Give that node a longitude and a "
            "latitude, or the link a length_km"
        )
    else:
        cause = "fibre loss needs one. Give every link a length_km"
    otherwise = (
        "Or assume one (--default-length KM, or a state= function), or set the states without "
        "lengths (--concurrence, --probability, --schmidt or state=)."
        if records.path
        else "Or set the states without lengths, by state=."
    )
    return records.error(f"has no length: {cause}. {otherwise}", link)


def _unitless_length(records: Records, link: int) -> Hashable:
    attributes = records.link_data[link] if records.link_data else {}
    return next(filter(is_unitless_length, attributes), None)


def _standardise_plane(node: Attributes, keys: dict[str, Hashable]) -> None:
    """Take `x` and `y` from those attributes, networkx's `pos`, or GML's `graphics`."""
    if "x" in keys and "y" in keys and (pair := _pair([node[keys["x"]], node[keys["y"]]])):
        del node[keys["x"]], node[keys["y"]]
    elif pair := _pair(node.get("pos")):
        del node["pos"]
    elif isinstance(graphics := node.get("graphics"), dict):
        pair = _pair([graphics.get("x"), graphics.get("y")])
    if pair:
        node["x"], node["y"] = pair


def _pair(value: object) -> tuple[float, float] | None:
    """`value` as two finite numbers, if that is what it is."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple) or len(value) != 2:
        return None
    a, b = map(to_number, value)
    if a is None or b is None or not (math.isfinite(a) and math.isfinite(b)):
        return None
    return a, b


def _is_missing(value: object) -> bool:
    return (number := to_number(value)) is not None and math.isnan(number)


def _on_globe(longitude: float, latitude: float) -> bool:
    return -360 <= longitude <= 360 and -90 <= latitude <= 90


def _great_circles(nodes: list[Attributes], ends: np.ndarray) -> FloatArray:
    """The haversine distance between each link's ends, which stays accurate for short links."""
    longitude, latitude = (
        np.radians([node.get(axis, math.nan) for node in nodes])[ends.T]
        for axis in ("longitude", "latitude")
    )
    haversine = (
        np.sin((latitude[1] - latitude[0]) / 2) ** 2
        + np.cos(latitude).prod(axis=0) * np.sin((longitude[1] - longitude[0]) / 2) ** 2
    )
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
