"""Shared linear quadratic regulation for ROS 2. The public names are in `slqr_ros.api`."""

from pkgutil import extend_path

# A checkout on sys.path would otherwise hide the generated slqr_ros.msg and slqr_ros.srv.
__path__ = extend_path(__path__, __name__)
