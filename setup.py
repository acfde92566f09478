"""Names the cffi module. In setup.cfg this option is accepted but builds nothing."""

from setuptools import setup

setup(cffi_modules=["sdmtd/native/build.py:builder"])
