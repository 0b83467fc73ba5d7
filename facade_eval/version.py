"""The product's version, and that of the files it saves."""

__version__ = "0.1.0"

FORMAT_VERSION = 1
