"""The notebooks run, and what their text says of their figures holds."""

import ast

import nbformat
import pytest
from nbclient import NotebookClient

import facade_eval
from tests.support import ROOT

FOLDER = ROOT / "notebooks"
# Run after each notebook's last cell.
CHECKS = {
    "takase_case_study.ipynb": """
# The paper's table 4-3. Its rows' distances are lost, which leaves 2 dB open.
assert (abs(rows["laeq_day"] - [71.9, 62.4, 53.6, 45.9]) < 2).all()
assert (levels["2018 edition"] < levels["as in the paper"]).all()
""",
    "python_interface.ipynb": """
assert result.sections["dwellings"].sum() == result.summary["total"]["dwellings"]
beside, behind = small.points.set_index("id")["laeq_day"][["beside", "behind"]]
assert behind < beside < 72
""",
    "choosing_a_countermeasure.ipynb": """
assert present.priorities.dropna(subset="reduction_100")["section_id"].iloc[0] == SECTION
passing = table["dwellings_pass"] / table["dwellings"]
assert passing["50 km/h"] == passing["present"] < passing["3 m barrier"] < 0.9
assert passing["porous, 5 years"] < 0.9 <= attained <= passing["porous, new"] == 1
""",
}
NOTEBOOKS = sorted(file.name for file in FOLDER.glob("*.ipynb"))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_it_is_kept_without_outputs_and_imports_only_public_names(name):
    cells = [cell for cell in nbformat.read(FOLDER / name, 4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    nodes = ast.walk(ast.parse("\n".join(cell.source for cell in cells)))
    ours = [node for node in nodes if isinstance(node, ast.ImportFrom) and "facade_eval" in node.module]
    assert {node.module for node in ours} == {"facade_eval"}
    assert {alias.name for node in ours for alias in node.names} <= set(facade_eval.__all__)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_it_runs(name):
    notebook = nbformat.read(FOLDER / name, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS[name] + "print('checked')"))
    NotebookClient(notebook, resources={"metadata": {"path": FOLDER}}).execute()
    assert notebook.cells[-1].outputs[-1].text == "checked\n"
