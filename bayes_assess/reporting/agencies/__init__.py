"""Each body's advice as sentences, tables and figures: `sentences`, `blocks` and `main_table`."""
