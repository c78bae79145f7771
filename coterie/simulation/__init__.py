"""Networks to practise on: the generator, the simulated server and replay."""
