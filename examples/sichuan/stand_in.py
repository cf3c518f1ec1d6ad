"""A SYNTHETIC geometry with the published thicknesses. The paper's own surfaces are not public."""

import numpy as np

import basincvm as cvm

CRS = "EPSG:32648"
_X, _Y = np.meshgrid(np.arange(180e3, 900e3, 1000), np.arange(3080e3, 3700e3, 1000))
_CORNERS = [
    (102.6, 29.9),
    (104.2, 31.5),
    (105.7, 32.6),
    (107.6, 32.1),
    (108.5, 31.0),
    (106.6, 28.7),
    (104.3, 28.4),
]
OUTLINE = cvm.Line(*np.transpose(_CORNERS), crs="EPSG:4326")

# Kilometres south-east of the Longmen Shan front, and north-east along it from Chengdu.
_ACROSS = ((_X - 345e3) * 0.77 - (_Y - 3420e3) * 0.64) / 1000
_ALONG = ((_X - 345e3) * 0.64 + (_Y - 3420e3) * 0.77) / 1000


def _raster(values: np.ndarray) -> cvm.Raster:
    return cvm.Raster(_X[0], _Y[:, 0], values, CRS)


def topography() -> cvm.Raster:
    ridges = np.sin(_ALONG / 2.3) * np.cos(_ACROSS / 1.7)
    mountains = 1 / (1 + np.exp((_ACROSS + 30) / 8))
    return _raster(450 + 25 * ridges + mountains * (2800 + 400 * ridges))


def thicknesses() -> dict[str, cvm.Raster]:
    """Up to 650 m of Quaternary, and up to 10 km in all in the foredeep."""
    plain = 750 * np.exp(-(((_ACROSS - 30) / 24) ** 2) - (_ALONG / 70) ** 2) - 100
    foredeep = np.exp(-_ACROSS.clip(0) / 90)
    return {
        "quaternary": _raster(plain.clip(0)),
        "mesozoic": _raster(2800 + 3700 * foredeep),
        "paleozoic": _raster(2400 - 300 * foredeep),
        "proterozoic": _raster(300 + 900 * foredeep),
    }


def crust() -> cvm.Volume:
    return cvm.Volume(None, None, [0, -5e3, -20e3, -60e3], vp=[5300, 5900, 6300, 7000])
