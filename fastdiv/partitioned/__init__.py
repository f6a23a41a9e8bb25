"""Networks whose edges stay in files: how they are written, opened and passed over."""
