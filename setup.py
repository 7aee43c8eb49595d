"""For pip: everything that needs no ROS. colcon builds with CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

here = Path(__file__).parent
manifest = ElementTree.parse(here / "package.xml")
shared = {"powerctl_ros.share.config": "config", "powerctl_ros.share.msg": "msg"}

setup(
    name="powerctl_ros",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=[*find_packages(include=["powerctl_ros*"]), *shared],
    package_dir=shared,
    package_data={name: ["*.yaml", "*.xml", "*.msg"] for name in shared},
    install_requires=[
        line for line in (here / "requirements/base.txt").read_text().splitlines() if line[0] != "#"
    ],
    extras_require={
        "nidaqmx": ["nidaqmx>=1.0"],
        "all": (here / "requirements/optional.txt").read_text().splitlines()[1:],
    },
    entry_points={"console_scripts": ["powerctl = powerctl_ros.cli:main"]},
)
