"""Bilingual parsing, and the EM estimators built on it."""
