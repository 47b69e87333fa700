"""One analyzer and its archive, shared over HTTP by scripts and a browser."""
