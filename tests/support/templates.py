"""Populate a workbook template."""


def copy_example_sheets(workbook):
    """Copy the cells of each example sheet to the same addresses on the user's sheet."""
    for sheet in workbook:
        if sheet.title.startswith("Example "):
            for cell in (cell for row in sheet.iter_rows(min_row=2) for cell in row):
                target = workbook[sheet.title.removeprefix("Example ")][cell.coordinate]
                target.value, target.number_format = cell.value, cell.number_format
