"""Candidate routes and clients from streets, poles and building outlines. Coordinates are ground metres."""
