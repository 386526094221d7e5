"""Printed plans and CAD drawings of a stored design."""
