"""Sound power of road traffic after the ASJ RTN-Model. Speeds are km/h, ages years, gradients per cent."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from facade_eval.acoustics import coefficients
from facade_eval.arrays import Bools, Floats


class VehiclePower(NamedTuple):
    """One vehicle's power on a level road, and what the formula made of its inputs."""

    level: Floats  # L_WA, dB
    speed: Floats  # brought into the formula's range
    pavement_known: Bools  # False where the edition has no figures for the pavement, and dense stands in


def applies(row: coefficients.PowerRow, flow: ArrayLike, pavement: ArrayLike, expressway: ArrayLike) -> Bools:
    """Where a row of coefficients can serve. Dense asphalt's serve any pavement; the first that can counts."""
    fits = (flow == row.flow) & ((pavement == row.pavement) | (row.pavement == "dense"))
    return np.asarray(fits & (row.expressway is None or expressway == row.expressway))


def vehicle_power(
    model: str,
    vehicle: str,
    speed: ArrayLike,
    flow: ArrayLike = "steady",
    pavement: ArrayLike = "dense",
    pavement_age: ArrayLike = 0.0,
    expressway: ArrayLike = False,
) -> VehiclePower:
    """A-weighted power level of one vehicle, L_WA = a + b lg V + c lg(1 + y), from `coefficients.POWER_ROWS`."""
    speed, flow, pavement, age, expressway = np.broadcast_arrays(
        np.asarray(speed, float), flow, pavement, np.asarray(pavement_age, float), expressway
    )
    level, used_speed = np.full(speed.shape, np.nan), speed.copy()
    known = np.zeros(speed.shape, bool)
    for row in coefficients.POWER_ROWS:
        if model not in row.editions or vehicle not in row.a:
            continue
        fits = np.isnan(level) & applies(row, flow, pavement, expressway)
        clamped = np.clip(speed, *row.speeds)
        formula = row.a[vehicle] + row.b * np.log10(clamped) + row.c.get(vehicle, 0.0) * np.log10(1 + age)
        level, used_speed = np.where(fits, formula, level), np.where(fits, clamped, used_speed)
        known = np.where(fits, pavement == row.pavement, known)
    if np.isnan(level).any():
        raise ValueError(f"The {model} edition has no power level for {vehicle} vehicles in this flow.")
    if model in coefficients.OLD and vehicle != "motorcycle":
        porous = pavement == "porous"
        heavy = vehicle in coefficients.HEAVY_CLASSES
        level = level + np.where(porous, _porous_correction(model, heavy, used_speed, age, expressway), 0.0)
        known = known | porous
    return VehiclePower(level, used_speed, known)


def _porous_correction(
    model: str, heavy: bool, speed: Floats, age: Floats, expressway: NDArray[Any]
) -> Floats:
    """dB that 排水性舗装 adds to the dense level up to the 2013 edition. Only 2003's is confirmed."""
    log_speed = np.log10(speed)
    if model == "1998":
        return np.asarray(3.2 - 3.5 * log_speed)
    if model == "2003":
        # Linear ageing has no stated end, so it stops where the pavement is as loud as a dense one.
        change = 14.9 - 10 * log_speed + 0.3 * age if heavy else 5.7 - 6 * log_speed + age
        return np.asarray(np.minimum(0.0, change))
    slow, fast = (-3.9, 5.0) if heavy else (-5.7, 3.2)
    ageing = 3.6 if heavy else np.where(expressway, 6.4, 7.3)
    fresh = np.where(expressway & (speed >= 60), fast - 5 * log_speed, slow)
    return np.asarray(fresh + ageing * np.log10(1 + np.minimum(age, np.where(expressway, 15, 7))))


def gradient_correction(gradient: ArrayLike, speed: ArrayLike) -> Floats:
    """dB added to a heavy vehicle going uphill: 0.14 i + 0.05 i² (ASJ RTN-Model 2003), i limited by speed."""
    limit = np.interp(np.asarray(speed, float), coefficients.GRADIENT_SPEEDS, coefficients.GRADIENT_LIMITS)
    slope = np.clip(np.asarray(gradient, float), 0.0, limit)
    return np.asarray(0.14 * slope + 0.05 * slope**2)


def road_gradient_correction(
    model: str, gradient: Floats, speed: Floats, pavement: NDArray[Any], oneway: Bools
) -> Floats:
    """dB added to all of a line's heavy vehicles: on a two-way road half of them climb, whatever the sign."""
    uphill = gradient_correction(np.where(oneway, gradient, np.abs(gradient)), speed)
    mean = np.where(oneway, uphill, 10 * np.log10((1 + 10 ** (uphill / 10)) / 2))
    return np.where((pavement == "dense") | (model in coefficients.NEW), mean, 0.0)


def structure_power(kind: str, speed: Floats) -> Floats:
    """Structure-borne power level of a heavy vehicle on a viaduct, a + 30 lg V in dB. Unconfirmed."""
    return np.asarray(coefficients.STRUCTURE_POWER[kind] + 30 * np.log10(speed))


def line_power(level: ArrayLike, vehicles: ArrayLike, speed: ArrayLike) -> Floats:
    """Power of a metre of road, re 1 pW: a vehicle's L_WA (dB) times the N / (1000 V) vehicles on that metre."""
    return np.asarray(10 ** (np.asarray(level) / 10) * np.asarray(vehicles) / (1000 * np.asarray(speed)))


def spectrum_factor(model: str, pavement: NDArray[Any], pavement_age: Floats) -> Floats:
    """c_spec, by which a pavement's spectrum scales the path difference in diffraction."""
    dense, porous, fresh, type2 = coefficients.C_SPEC[model]
    return np.select(
        [(pavement == "porous") & (pavement_age < 1), pavement == "porous", pavement == "type2"],
        [fresh, porous, type2],
        dense,
    )
