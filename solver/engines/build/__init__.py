"""The model that prices the whole build: terminals, drops, boxes, cables and routes."""
