"""Lowering a graph to the fixed-point tables that a board runs. See docs/reference/tables.md."""

from mindlatch_export.tables.lowering import BoardLimits, LoweredTables, lower_tables

__all__ = ["BoardLimits", "LoweredTables", "lower_tables"]
