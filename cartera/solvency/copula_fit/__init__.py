"""Copulas fitted to the ranks of joint losses."""
