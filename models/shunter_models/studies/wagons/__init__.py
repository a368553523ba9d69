"""Which wagons to swap on a train, and what a policy for that does to a fleet over the years.

After Bosi, Bigi, D'Ariano, Viti and Pineda-Jaramillo, "Optimal management of full train load services in the shunting
yard: A comprehensive study on Shunt-In Shunt-Out policies".
"""
