"""The colours of the map, the workbook and the QGIS styles.

Verdicts use Okabe and Ito's set. The ramps darken steadily, so they read in grey and to colour-blind eyes.
"""

VERDICT_COLOURS = {
    "pass": "#56B4E9",
    "fail_day": "#F0E442",
    "fail_night": "#E69F00",
    "fail_both": "#A33800",
    "not_evaluated": "#6E6E6E",
    "not_dwelling": "#DDDDDD",
}

# Classes of `exceed_ratio`: each takes ratios up to and including its bound.
RATIO_BOUNDS = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)
RATIO_COLOURS = ("#D6ECF8", "#FEE391", "#FEC44F", "#EC7014", "#B54103", "#662506")

# Classes of the level rounded to whole dB: each up to and including its bound, the last one open.
LEVEL_BOUNDS = (50, 55, 60, 65, 70, 75, 80)
LEVEL_COLOURS = ("#FCF6BD", "#FECE91", "#FD9F6C", "#EE6A5E", "#C43C75", "#8C2981", "#57157E", "#1D1147")

NO_VALUE_COLOUR = "#CCCCCC"
