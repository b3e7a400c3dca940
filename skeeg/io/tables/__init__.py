"""From the bytes of delimited text or a workbook to its cells."""
