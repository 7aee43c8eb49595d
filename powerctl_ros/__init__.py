"""Power-based damping of an oscillating load, with two control messages per period."""

from pkgutil import extend_path

# The generated `powerctl_ros.msg` lives in the install tree, even when this file does not.
__path__ = extend_path(__path__, __name__)
