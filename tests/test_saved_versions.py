"""A result of each format version, as scripts/make_saved_result.py wrote it then, opens in this release."""

import json

import pytest

from facade_eval.pipeline.compare import compare_results
from facade_eval.pipeline.explain import explain_building
from facade_eval.pipeline.merge import merge_results
from facade_eval.pipeline.stages import Stages
from facade_eval.version import FORMAT_VERSION
from tests.support import ROOT


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def saved(request):
    folder = ROOT / "tests" / "saved" / f"v{request.param}"
    assert summary_of(folder)["format_version"] == request.param
    return folder


def test_explain(saved, tmp_path):
    text = "\n".join(explain_building(saved, "front", tmp_path / "front.png", "en"))
    assert "Measured 75.00 / 70.00 dB" in text
    assert "The building: Over both limits" in text


def test_merge_and_compare(saved, tmp_path):
    merged = merge_results([saved], Stages())
    assert merged.summary["total"] == summary_of(saved)["total"]
    assert merged.summary["total"]["dwellings"] == 6
    assert merged.sections["fiscal_year"].tolist() == [2025, 2025]
    assert merged.points["id"].tolist() == ["park"]

    merged.write(tmp_path / "merged")
    compare_results(saved, tmp_path / "merged", tmp_path / "changes", "en")
    changes = summary_of(tmp_path / "changes")
    assert changes["buildings"]["same"] == 3
    assert not any(changes["change"].values())
