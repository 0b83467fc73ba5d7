"""Whatever is done to a file, it is read or refused with a fault, and no other exception escapes."""

import io

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from facade_eval.errors import InputError
from facade_eval.pipeline.project import load_inputs, load_project
from tests.inputs import making
from tests.inputs.test_project import PROJECT
from tests.inputs.test_publishers import footprint, solid, zipped
from tests.inputs.test_traffic import CLEAN, WHOLE_DAY, by_section, hourly


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in CLEAN.split():
        book.active.append(row.split(","))
    book.save(data)
    return data.getvalue()


CITY = making.city_model(
    making.city_building("a", footprint(0), measuredHeight=6, usage=411),
    making.city_building("b", solid(20, 3, 9)),
)
SAMPLES = {
    "buildings.gml": CITY,
    "buildings.zip": zipped({"a.gml": CITY}),
    "buildings.xml": making.fgd(("BldA", "a", "普通建物", making.ring(0, 20))),
    **{f"buildings.{suffix}": making.houses() for suffix in ("geojson", "parquet", "fgb", "shp")},
    "roads.osm": making.dual_carriageway(),
    "traffic.csv": CLEAN,
    "traffic.xlsx": workbook(),
    "traffic.hourly.csv": hourly((1, 3, 20, WHOLE_DAY, 15_800)),
    "traffic.sections.csv": by_section("R3", "001,3,20,一般国道20号,1000,10010,24000,2400,,,1.3,4,20,50,3"),
    "measurements.csv": "id,section_id,date,distance,laeq_day,la95_day,borrow_from\na,1,R6.1.5,2,70,50,\nb,2,,,,,a",
    "measurements.log.csv": "section_id,date,time,level,exclude\n1,2024-11-05,6:00,70,\n1,2024-11-05,6:01,71,6:01-6:02",
    "survey.csv": "id,use,storeys,dwellings\nb0,house,2,1\nb1,apartment,3,9",
    "points.csv": "id,lon,lat,height\np,{:.6f},{:.6f},1.2".format(*making.degrees(0, 40)),
    "project.toml": PROJECT,
}
INSERTS = st.binary(max_size=3) | st.sampled_from(
    [*b',\n"<>-.:09 ', b"1e999", b"nan", b"\x00", b"99999999999"]
).map(lambda each: bytes([each]) if isinstance(each, int) else each)
EDITS = st.lists(
    st.tuples(st.integers(0, 9973), st.sampled_from([0, 1, 1, 2, 9, 10**6]), INSERTS), min_size=1, max_size=3
)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return making.project(tmp_path_factory.mktemp("sound")).files


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files_give_no_traceback(tmp_path, sound, name):
    path = making.saved(tmp_path, name, SAMPLES[name])
    whole = path.read_bytes()

    @settings(
        max_examples=15,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(EDITS)
    def read_damaged(edits):
        data = whole
        for place, lost, inserted in edits:
            start = place * 7919 % (len(data) + 1)
            data = data[:start] + inserted + data[start + lost :]
        path.write_bytes(data)
        try:
            if name == "project.toml":
                load_project(path, {}, [])
            else:
                load_inputs(load_project(None, sound | {name.partition(".")[0]: [path]}, []))
        except InputError as error:
            assert error.faults and all(fault.file and fault.remedy.en for fault in error.faults)

    read_damaged()
