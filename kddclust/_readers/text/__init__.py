"""Tables as people type them: delimited text and workbooks."""
