"""Sizing a port's rail network by the flow of its wagons.

After Fioribello, Caballini, Sacone and Siri, "A planning approach for sizing the capacity of a port rail system:
scenario analysis applied to La Spezia port network" (2016).
"""
