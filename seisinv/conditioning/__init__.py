"""Flaws of the seismic that are measured and taken out before the inversion: moveout, dimming, attenuation, tapers."""
