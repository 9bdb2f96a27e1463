"""Writes shared/tables/hi4pi.bin.gz from the HI4PI map of gdpyc 1.2 (needs astropy-healpix too).

    .venv/bin/python scripts/tables/galactic_nh.py PATH/h1_nh_HI4PI_healpix_lowres.fits

The file has one byte for each half degree of right ascension (720 values, varying fastest) and of declination (361
values, from -90). The byte is 85 log10(N_H / 3e19), rounded, which gives N_H to 1.4 %.
"""

import gzip
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactic, SkyCoord
from astropy.io import fits
from astropy_healpix import HEALPix

if __name__ == "__main__":
    column = fits.getdata(sys.argv[1])["I"].astype(float).ravel()
    dec, ra = np.meshgrid(np.linspace(-90, 90, 361), np.arange(720) / 2, indexing="ij")
    sky = SkyCoord(ra.ravel() * u.deg, dec.ravel() * u.deg)
    values = HEALPix(nside=64, order="ring", frame=Galactic()).interpolate_bilinear_skycoord(sky, column)
    coded = np.round(85 * np.log10(values / 3e19))
    assert 0 <= coded.min() and coded.max() <= 255
    output = Path(__file__).resolve().parents[2] / "shared" / "tables" / "hi4pi.bin.gz"
    output.write_bytes(gzip.compress(coded.astype(np.uint8).tobytes(), mtime=0))
