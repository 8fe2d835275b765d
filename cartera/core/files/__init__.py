"""The one reader of uploaded files: CSV, workbooks and Parquet, as people really save them."""

from cartera.core.files.options import ReadLimits, ReadOptions, ReadReport
from cartera.core.files.reader import read_table

__all__ = ["ReadLimits", "ReadOptions", "ReadReport", "read_table"]
