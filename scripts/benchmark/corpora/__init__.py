"""Seeded corpora, each built once into the cache."""
