"""The page that describes a tariff."""

from helpers import old_paths

__getattr__ = old_paths.lookup(__name__)
