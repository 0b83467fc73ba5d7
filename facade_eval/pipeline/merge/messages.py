"""A merge's warnings. {n} is how many things one is about, and {ids} the first few."""

from collections.abc import Iterable

from facade_eval.errors import Text
from facade_eval.inputs.findings import Findings, listed

_MESSAGES = {
    "moved": Text(
        "{n} result(s) are in another CRS, and were moved into the last one's, {crs}: {ids}.",
        "{n} 件の結果は座標系が異なるため、最後の結果の {crs} に変換しました: {ids}",
    ),
    "replaced": Text(
        "{n} section(s) lie on sections with other ids in another result, which replace them: {ids}.",
        "{n} 区間は、別の結果にある番号の異なる区間と重なるため、置き換えられました: {ids}",
    ),
    "cut": Text(
        "{n} section(s) lie partly on another result's, and keep only the rest: {ids}.",
        "{n} 区間は一部が別の結果の区間と重なるため、残りの部分だけを使いました: {ids}",
    ),
    "shortened": Text(
        "{n} section(s) are longer than what replaces them; the rest and its dwellings are not counted: {ids}.",
        "{n} 区間は置き換え後の区間より長く、残りの部分とその住居は数えていません: {ids}",
    ),
    "alongside": Text(
        "{n} section(s) run partly inside the width of another result's. Both sound; are they two roads? {ids}.",
        "{n} 区間は一部が別の結果の道路の幅員内を通ります。両方を音源としたので、別の道路か確認してください: {ids}",
    ),
    "renamed": Text(
        "{n} section(s) have an id that another result uses for other road, and got a suffix: {ids}.",
        "{n} 区間は、別の結果が同じ番号を別の場所に使っているため、枝番を付けました: {ids}",
    ),
    "pulled_down": Text(
        "{n} building(s) are not in the later result for their block, and are taken as pulled down: {ids}.",
        "{n} 棟は、その街区を評価した後の結果にないため、除却されたものとしました: {ids}",
    ),
    "kept": Text(
        "{n} building(s) beside a later result's sections are not in it, and are kept from an earlier one: {ids}.",
        "{n} 棟は、後の結果の区間の沿道にありますがその建物データの範囲外のため、前の結果から引き継ぎました: {ids}",
    ),
    "survey_lost": Text(
        "{n} surveyed building(s) were evaluated again without the survey, whose values are not used: {ids}.",
        "現地調査済みの {n} 棟は、調査票なしで再評価されたため、調査の値を使っていません: {ids}",
    ),
    "barriers": Text(
        "{n} result(s) have barriers that a section's own result lacks, and those are left out: {ids}.",
        "{n} 件の結果の遮音壁のうち、別の結果から採用した区間の沿道にあってその結果にないものは除きました: {ids}",
    ),
    "stale": Text(
        "{n} section(s) were evaluated more than five years before the newest, of fiscal {year}: {ids}.",
        "{n} 区間は、最新の評価({year} 年度)より5年を超えて古い評価です: {ids}",
    ),
    "settings_differ": Text(
        "The settings differ ({settings}). Each section keeps those of its own result: {ids}.",
        "設定が異なります({settings})。各区間はそれぞれの結果の設定で評価しました: {ids}",
    ),
    "version": Text(
        "{n} result(s) were made by another version, and are evaluated anew by {version}: {ids}.",
        "{n} 件の結果は別の版で作られたため、{version} で計算し直しました: {ids}",
    ),
    "scenarios": Text(
        "A merged result has no scenarios, so these stay in their own results: {ids}.",
        "統合した結果にシナリオは含まれません。元の結果を参照してください: {ids}",
    ),
    "fields": Text(
        "A merged result has no level grid, contours or cross-sections; they stay in: {ids}.",
        "統合した結果に格子・等音線・横断図は含まれません。元の結果を参照してください: {ids}",
    ),
    "changed_crossing": Text(
        "The verdicts of {n} building(s) at crossings differ from the stored ones, as their roads add up: {ids}.",
        "交差点付近の {n} 棟は、複数の結果の道路を合成したため、元の結果と判定が異なります: {ids}",
    ),
    "changed_new": Text(
        "{n} building(s) that no result evaluated stand beside another result's section, and are now evaluated: {ids}.",
        "どの結果でも未評価だった {n} 棟は、別の結果の区間の沿道にあるため、新たに評価しました: {ids}",
    ),
    "changed_surroundings": Text(
        "The verdicts of {n} building(s) differ from the stored ones, as their road goes on in another result, "
        "or that has other streets, barriers or footprints near them: {ids}.",
        "{n} 棟は、道路の続きや周囲の街路・遮音壁・建物を別の結果から補ったため、元の結果と判定が異なります: {ids}",
    ),
}


def warn(findings: Findings, key: str, things: Iterable[str], **values: object) -> None:
    """Add the warning `key` if there are any `things`."""
    if names := list(things):
        findings.warn(
            *(text.format(n=f"{len(names):,}", ids=listed(names), **values) for text in _MESSAGES[key])
        )
