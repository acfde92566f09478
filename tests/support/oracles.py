"""Outside sources of right answers. A test that lacks one skips, but under CI it fails."""

import os

import pytest


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def kenlm_model(path):
    try:
        import kenlm
    except ImportError:
        missing("no kenlm; install the extra 'oracle', which needs a C++ compiler")
    config = kenlm.Config()
    config.show_progress = False
    config.arpa_complain = kenlm.ARPALoadComplain.NONE
    return kenlm.Model(str(path), config)
