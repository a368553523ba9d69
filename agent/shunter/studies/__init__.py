"""Offline studies: their files, workers and reports. The live agent imports none of them."""
