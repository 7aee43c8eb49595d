"""Every parameter, declared once, and the reading of parameter files."""

from .declaration import ConfigError
from .loading import load_config
from .schema import Config

__all__ = ["Config", "ConfigError", "load_config"]
