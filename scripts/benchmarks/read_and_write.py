"""The baseline: import geopandas, read the inputs, and write a result's layers. It prints its seconds.

Arguments: a result's GeoPackage, the file to write, then the inputs. Fetching the layers is not timed.
"""

import sys
import time


def main(result: str, target: str, *inputs: str) -> None:
    start = time.perf_counter()
    import geopandas as gpd

    for path in inputs:
        (gpd.read_parquet if path.endswith("parquet") else gpd.read_file)(path)
    seconds = time.perf_counter() - start
    for name in ("buildings", "receivers", "units", "sections"):
        layer = gpd.read_file(result, layer=name, use_arrow=True)
        start = time.perf_counter()
        layer.to_file(target, layer=name)
        seconds += time.perf_counter() - start
    print(seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
