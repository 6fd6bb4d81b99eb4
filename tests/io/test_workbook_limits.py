"""A distant cell in a workbook must not widen every row."""

import tracemalloc

import openpyxl
import pytest
from support.command_line import run_cli, run_cli_json

import dualsieve as ds


def save_items(path, stray_cell=None):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Item", "Value", "Weight"])
    for index in range(300):
        workbook.active.append([f"item {index}", 1 + index % 7, 2])
    if stray_cell:
        workbook.active[stray_cell] = "draft"
    workbook.save(path)
    return path


def measure_peak_memory(path):
    tracemalloc.start()
    try:
        ds.read_knapsack(path, {"Weight": 20})
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_cell_in_last_column_keeps_result_and_memory(tmp_path):
    clean, stray = save_items(tmp_path / "clean.xlsx"), save_items(tmp_path / "stray.xlsx", "XFD1")
    assert run_cli_json("pack", stray, "--at-most", "Weight=20")["optimum"] == 70
    assert measure_peak_memory(stray) < measure_peak_memory(clean) + 4e6  # A dense sheet takes 40 MB per copy.


def test_column_numbers_survive_empty_columns(tmp_path):
    path = save_items(tmp_path / "items.xlsx")
    workbook = openpyxl.load_workbook(path)
    workbook.active.move_range("C1:C301", cols=997)
    workbook.active.cell(5, 1000, "heavy")
    workbook.save(path)
    assert "line 5, column 1000" in run_cli("pack", path, "--at-most", "Weight=20", status=2).stderr


def test_unsaved_formulas_in_last_row_are_rejected(tmp_path):
    workbook = openpyxl.Workbook()
    for row in ([1, 2], [3, 4], ["=A1+7", "=B1-9"]):
        workbook.active.append(row)
    workbook.save(tmp_path / "costs.xlsx")
    with pytest.raises(ds.InvalidInput, match="formula in A3 has no saved value"):
        ds.read_assignment(tmp_path / "costs.xlsx")


def test_key_sheet_is_not_data(tmp_path):
    workbook = openpyxl.load_workbook(save_items(tmp_path / "items.xlsx"))
    key = workbook.create_sheet("Key", 0)
    for row in (["Level", "Meaning"], [1, "Low"], [2, "Medium"], [3, "High"]):
        key.append(row)
    workbook.save(tmp_path / "items.xlsx")
    assert run_cli_json("pack", tmp_path / "items.xlsx", "--at-most", "Weight=20")["optimum"] == 70
