"""Builds the wheel: runs the same CMake project as colcon, against the ROS 2 wheels."""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


def ros_environment() -> dict[str, str]:
    """Return an environment that finds the ROS wheels of this build."""
    spec = find_spec('ament_package')
    if spec is None or spec.origin is None:
        raise SystemExit('No ROS 2 build tools were found: let pip isolate the build.')
    site = Path(spec.origin).parent.parent
    prefix = site.parents[2]
    libraries = [prefix / 'lib', *site.glob('ros_*.libs')]
    return os.environ | {
        'AMENT_PREFIX_PATH': str(prefix),
        'CMAKE_PREFIX_PATH': str(prefix),
        'LD_LIBRARY_PATH': os.pathsep.join(map(str, libraries)),
        'PATH': os.pathsep.join([str(prefix / 'bin'), os.environ['PATH']]),
    }


class BuildWithCMake(build_ext):
    """Generates the messages, and adds them and the ament index to the wheel."""

    def run(self) -> None:
        """Install into a staging prefix, then hand its files to setuptools."""
        if self.editable_mode:
            raise SystemExit('Editable installs are not supported: see docs/architecture.md.')
        stage = Path(self.build_temp).resolve() / 'stage'
        shutil.rmtree(stage, ignore_errors=True)
        environment = ros_environment()
        # Never reused: a CMake cache would name the build environment that pip has since deleted.
        with tempfile.TemporaryDirectory() as build:
            options = [
                '-GNinja',
                '-Wno-dev',
                '-DSLQR_WHEEL=ON',
                '-DBUILD_TESTING=OFF',
                '-DCMAKE_SKIP_RPATH=ON',
                '-DCMAKE_INSTALL_LIBDIR=lib',
                f'-DCMAKE_INSTALL_PREFIX={stage}',
                f'-DPython3_EXECUTABLE={sys.executable}',
            ]
            for step in (
                ['-S', str(ROOT), '-B', build, *options],
                ['--build', build],
                ['--install', build, '--strip'],
            ):
                subprocess.run(['cmake', *step], check=True, env=environment)

        (generated,) = (path.parent for path in stage.glob('**/*-packages/slqr_ros/msg'))
        package = Path(self.build_lib) / 'slqr_ros'
        shutil.rmtree(package, ignore_errors=True)  # Modules since deleted must not linger.
        shutil.copytree(
            generated, package, dirs_exist_ok=True, ignore=shutil.ignore_patterns('__pycache__')
        )
        files = [*stage.glob('lib/*.so'), *stage.glob('lib/slqr_ros/*'), *stage.glob('share/**/*')]
        self.distribution.data_files[:] = [
            (str(path.parent.relative_to(stage)), [os.path.relpath(path, ROOT)])
            for path in files
            if path.is_file()
        ]

    def get_outputs(self) -> list[str]:
        """Name no extension module: the one declared is only a marker."""
        return []


setup(
    ext_modules=[Extension('slqr_ros._platform', [])],  # Makes it a platform wheel.
    cmdclass={'build_ext': BuildWithCMake},
    data_files=[('share/slqr_ros', ['package.xml'])],  # Left empty, it would never be installed.
)
