"""The network file format, and atomic writing of files."""
