"""Vega's libraries for the browser, which vl-convert carries, so that none is fetched or kept here."""

import hashlib
from importlib.metadata import version

from carapana.engine import cache

VEGA_VERSION = version("vl-convert-python")


def vega_bundle() -> bytes:
    """Bundling takes seconds, so the result is kept beside the compiled models."""
    key = hashlib.sha256(f"vega bundle {VEGA_VERSION}".encode()).hexdigest()
    if (bundle := cache.load(key)) is None:
        import vl_convert

        bundle = vl_convert.javascript_bundle().encode()  # type: ignore[call-arg]
        cache.store(key, bundle)
    return bundle
