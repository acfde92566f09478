"""Learns synchronous translation grammars from parallel text.

The names in ``__all__`` are public. Everything else is internal and may change in any release.
"""

from sdmtd.errors import InputError, ModelBusyError, ModelError, SdmtdError
from sdmtd.version import VERSION as __version__  # noqa: N811

__all__ = ["InputError", "ModelBusyError", "ModelError", "SdmtdError", "__version__"]
