"""The settings as numbers for the kernels, with the octave-band tables."""

import numpy as np

from facade_eval.acoustics.rays.records import BANDS, MODEL, Record, blank
from facade_eval.arrays import Floats
from facade_eval.settings import Settings

GROUNDS = ("paved", "hard", "grass", "soft")
WEDGE_EDITIONS = ("2018", "2023")
WEDGE = 2.5
"""dB by which a right-angle wedge shields less than a knife edge."""

FREQUENCIES = 1000 * 10 ** (0.3 * np.arange(-4, BANDS - 4))
A_WEIGHTING = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
# The ASJ spectrum of traffic on dense asphalt (unconfirmed). The figure with Sueoka's own is not to hand.
ROAD_SPECTRUM = A_WEIGHTING - 10 * np.log10(1 + (FREQUENCIES / 2000) ** 2)


def air_attenuation(frequency: Floats, temperature: float, humidity: float) -> Floats:
    """dB/m at one atmosphere for Hz, °C and % relative humidity (ISO 9613-1)."""
    kelvin = temperature + 273.15
    warmth = kelvin / 293.15
    vapour = humidity * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen = 24 + 4.04e4 * vapour * (0.02 + vapour) / (0.391 + vapour)
    nitrogen = warmth**-0.5 * (9 + 280 * vapour * np.exp(-4.170 * (warmth ** (-1 / 3) - 1)))
    squared = frequency**2
    relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + squared / oxygen)
    relaxation += 0.1068 * np.exp(-3352.0 / kelvin) / (nitrogen + squared / nitrogen)
    return np.asarray(8.686 * squared * (1.84e-11 * warmth**0.5 + warmth**-2.5 * relaxation))


def _shares(levels: tuple[float, ...] | None) -> Floats:
    energy = 10 ** (np.asarray(ROAD_SPECTRUM if levels is None else levels) / 10)
    return np.asarray(energy / energy.sum())


def build_model(settings: Settings) -> Record:
    """All of the model record that the settings decide."""
    model = blank(MODEL)
    octaves = settings.octave_bands
    model.source_range = settings.source_range
    model.reflections = settings.reflections > 0
    model.wall_gain = 1 - settings.wall_absorption
    model.absorptive_gain = 1 - settings.barrier_absorption
    model.wedge_gain = 10 ** (WEDGE / 10) if settings.model in WEDGE_EDITIONS else 1.0
    model.ground = GROUNDS.index(settings.ground)
    model.air = settings.air_absorption or octaves
    model.directivity = settings.directivity
    model.octaves = octaves
    model.extras = model.air or model.directivity or model.ground > 0
    model.one_screen = settings.thick_barrier == "one-screen"

    model.light = _shares(settings.spectrum_light if octaves else None)
    model.heavy = _shares(settings.spectrum_heavy if octaves else None)
    model.fresnel = 2 * FREQUENCIES / (331.3 * np.sqrt(1 + settings.temperature / 273.15))
    # As Sueoka does, an octave's absorption is the energy mean of its three thirds' over 100 m.
    thirds = FREQUENCIES[:, None] * 10 ** np.array([-0.1, 0, 0.1])
    left = 10 ** (-10 * air_attenuation(thirds, settings.temperature, settings.humidity))
    model.air_loss = -0.1 * np.log10(left.mean(axis=1))
    model.leak = settings.transmission_bands or 0.0
    # Kurze's dB/m in a belt (Sueoka, eq. 26 and 27).
    model.trees = 0.01 * np.cbrt(FREQUENCIES)
    model.grass = 0.18 * np.log10(FREQUENCIES) - 0.31
    return model
