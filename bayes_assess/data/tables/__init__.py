"""The parts of the readers of tables: from a file's cells to columns, each with its role."""
