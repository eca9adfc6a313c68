"""What other programs' files assume, which both their export and their reader must know."""

import numpy as np

NYUSIM_TX_POWER = 30.0  # dBm, NYUSIM's default

# A Q-D scenario folder, and the lines of a time step in its traces.
CONFIG = "Input/paraCfgCurrent.txt"
NODES = "Output/Ns3/NodesPosition/NodesPosition.csv"
TRACES = "Output/Ns3/QdFiles"
LINES = ("delay", "gain_db", "phase", "zod", "aod", "zoa", "aoa")


def carrier_phase(frequency: float, delay: np.ndarray) -> np.ndarray:
    """The rad that a carrier turns during a delay, which a trace's phases include."""
    return 2 * np.pi * (frequency * delay % 1)
