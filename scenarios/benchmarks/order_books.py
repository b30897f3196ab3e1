"""Finds or downloads the real PCB order books, which Sebastian Lang published under the MIT licence."""

import hashlib
import logging
import os
from pathlib import Path

from ...model.errors import InputError
from ...model.files import probe_folder, read_bytes, user_cache_folder

URL = "https://raw.githubusercontent.com/S1ang0/NEAT_THFS/774b4f9f689855eebf5d5c8ca1b8aafe7bbfcea6/input.xlsx"
SHA256 = "8981391631267e9469f12bfa613866b94c2e562ce8bc3e081542b4d4d6cc3497"


def find_workbook() -> Path:
    """Return the workbook in the folder SHOPWRIGHT_DATA, or else in the user's cache, downloading it if need be."""
    folder = os.environ.get("SHOPWRIGHT_DATA")
    if folder and (local := Path(folder, "pcb", "input.xlsx")).is_file():
        if not _is_intact(local):
            raise InputError(
                f"{local} is not the published workbook, as its checksum differs. "
                f"Replace it with {URL}, or read it as your own with --shop pcb"
            )
        return local
    cached = _cache() / "pcb" / "input.xlsx"
    if not (cached.is_file() and _is_intact(cached)):
        _download(cached)
    return cached


def _cache() -> Path:
    folder = user_cache_folder()
    if folder is None:
        raise InputError(
            f"without a home folder there is nowhere to keep the PCB order books. Get {URL} and save it as "
            "pcb/input.xlsx in a folder, and name that folder in SHOPWRIGHT_DATA"
        )
    return folder


def _is_intact(path: Path) -> bool:
    return hashlib.sha256(read_bytes(path)).hexdigest() == SHA256


def _download(target: Path) -> None:
    import pooch

    logging.getLogger("shopwright").warning(
        f"downloading the PCB order books, published by Sebastian Lang (MIT licence), from {URL}"
    )
    log = pooch.get_logger()
    was_disabled, log.disabled = log.disabled, True  # pooch would print
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        probe_folder(target.parent)  # pooch writes a temporary file there
        pooch.retrieve(URL, f"sha256:{SHA256}", target.name, target.parent, downloader=pooch.HTTPDownloader(timeout=15))
    except (OSError, ValueError) as error:
        cause = type(error).__name__ if isinstance(error, OSError) else "what arrived has the wrong checksum"
        raise InputError(
            f"cannot download the PCB order books ({cause}). Get {URL} and save it as {target}, "
            "or as pcb/input.xlsx in the folder that SHOPWRIGHT_DATA names"
        ) from None
    finally:
        log.disabled = was_disabled
