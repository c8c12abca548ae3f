"""Network files as text."""

import codecs


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 with a byte-order mark, or else the Western Windows code page."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
