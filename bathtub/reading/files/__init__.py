"""From bytes to a table of text: containers, CSV, Parquet, workbooks and SUMO's XML."""
