"""Write the layers of data_samples/. They are seeded, so every run gives the same features."""

import argparse
from pathlib import Path

import pyogrio
from samples import takase, town

DATA_SAMPLES = Path(__file__).resolve().parents[1] / "data_samples"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA_SAMPLES)
    folder = parser.parse_args().folder
    # A GeoPackage records when it was written; a fixed date keeps an unchanged sample out of the diff.
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2026-01-01T00:00:00.000Z"})
    for sample, layers in {"town": town.layers(), "takase": takase.layers()}.items():
        (folder / sample).mkdir(parents=True, exist_ok=True)
        for name, frame in layers.items():
            path = folder / sample / f"{name}.gpkg"
            path.unlink(missing_ok=True)
            frame.to_file(path, layer=name, VERSION="1.2", SPATIAL_INDEX="NO")
            print(f"{path}: {len(frame)} features")


if __name__ == "__main__":
    main()
