"""Runs ministack, with two changes to its Athena."""

import functools

import duckdb
from ministack.app import main
from ministack.services import athena

# Its DuckDB must never download an extension.
duckdb.connect = functools.partial(duckdb.connect, config={"autoinstall_known_extensions": False})

# It takes a JSON table's columns from the data, so it lacks any that no record has yet. AWS takes them from Glue.
from_data, from_glue = athena._table_relation, athena._empty_relation
athena._table_relation = lambda table, files: (
    f"(SELECT * FROM {from_data(table, files)} UNION ALL BY NAME SELECT * FROM {from_glue(table)})"
)

main()
