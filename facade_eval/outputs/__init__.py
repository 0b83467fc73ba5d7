"""A result to its GeoPackage, workbook and map."""
