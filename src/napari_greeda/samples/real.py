"""Real L1 worms, downloaded on first use, as their files come with no licence to redistribute."""

from pathlib import Path

import numpy as np
import pooch

from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import atomic_write
from napari_greeda.io.masks.imagej import write_imagej
from napari_greeda.io.tables.nuclei import parse_table, table_rows
from napari_greeda.samples.drawing import VOXEL_SIZE, Layer, draw_nuclei, sample_layer

CREDIT = (
    "Positions and volumes of nuclei from github.com/lybCNU/RAPCAT: Li, Chen, Liu et al., A full-body "
    "transcription factor expression atlas with completely resolved cell identities in C. elegans, "
    "Nat Commun 15:358 (2024). The nuclei are drawn as balls."
)
URL = "https://raw.githubusercontent.com/lybCNU/RAPCAT/26708d6f885d24bbfdb583b1b47289f63f65620e/traindata/test1/"
FILES = {
    "C05D10.1_RW10978_20131222_0002_S1.ano.ano.txt": (
        "9bddc75748987fc28056e5ab526e15b71d655f357d11add0f1c1f75589c79260"
    ),
    "C07E3.6_SD1794_20140116_0001_S1.ano.ano.txt": (
        "b14b1f7fa86c0e2a2ddb9c634888ee5bdd18c1562d965df45d6db1f19a862812"
    ),
    "C08G9.2_XIL0463_20140505_0001_S1.ano.ano.txt": (
        "dd1e89a3299886c09f8e149388bdc2650ac87c46233c9ae381d8b8eef31a852f"
    ),
    "C16A3.4_SD1664_20140414_0001_S1.ano.ano.txt": (
        "3214f171d60137c3e80ba4ed7e7514a5fe1737777704defc622d81072ed358dc"
    ),
    "D1081.8_RW10669_20140510_0002_S1.ano.ano.txt": (
        "eb925760432011ed5142507ffb2841c6bb3699eb4cbd2403e6020d3223116c56"
    ),
}

_SOURCE_VOXEL = np.array([0.122, 0.116, 0.116])  # z, y, x in microns; assumed, as the files do not say
_PLAUSIBLE_VOXELS = (200, 8000)  # some volumes in the files are far off
_TIMEOUT = 10  # seconds; napari waits for a sample on its main thread


def layers() -> list[Layer]:
    """One mask for each worm. The drawn masks stay in the cache, where a saved result finds them again."""
    masks = [_draw(_fetch(name, sha256)) for name, sha256 in FILES.items()]
    return [sample_layer(path, "labels", CREDIT) for path in masks]


def _fetch(name: str, sha256: str) -> Path:
    cache = pooch.os_cache("napari-greeda")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    try:
        return Path(pooch.retrieve(URL + name, f"sha256:{sha256}", name, cache, downloader=downloader))
    except OSError as error:  # the errors of requests are among these
        raise InputError(
            f"The real worms could not be downloaded from {URL} into {cache} ({type(error).__name__}). "
            'Check the internet connection, or open the sample "Simulated L1 worms", which needs none.'
        ) from error
    except ValueError as error:
        raise InputError(
            f"The download of {name} is not the expected file, and was discarded. A proxy or a login page "
            'may be in the way. Try again, or open the sample "Simulated L1 worms", which needs no download.'
        ) from error


def _draw(path: Path) -> Path:
    mask_path = path.with_name("_".join(path.name.split("_")[:2]) + ".tif")  # the gene and the strain
    if not mask_path.exists():
        table = parse_table(table_rows(path))
        volumes = table.volumes.clip(*_PLAUSIBLE_VOXELS) * _SOURCE_VOXEL.prod()
        mask = draw_nuclei(table.positions * _SOURCE_VOXEL, volumes, table.labels.tolist())
        with atomic_write(mask_path) as draft:
            write_imagej(draft, mask, VOXEL_SIZE, "um", "napari-greeda sample")
    return mask_path
