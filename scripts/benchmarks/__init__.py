"""One module per topic, each with a `TITLE` and `rows(quick)`."""
