"""From tables as people type them, in text files and workbooks, to cells and numbers."""
