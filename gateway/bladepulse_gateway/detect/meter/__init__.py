"""In: pulses. Out: blocks of energy by blade, and the nodes that have fallen silent."""
