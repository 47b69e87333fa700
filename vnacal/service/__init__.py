"""One analyzer and its archive, shared over HTTP."""
