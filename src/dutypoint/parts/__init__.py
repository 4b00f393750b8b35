"""The parts that machines are made of. Each declares and checks its own parameters."""
