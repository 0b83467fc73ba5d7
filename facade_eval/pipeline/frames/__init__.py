"""A computed state as the tables of `tables.ResultTables`."""
