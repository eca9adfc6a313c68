from .distributions import assert_same_distribution as assert_same_distribution
from .strategies import antennas as antennas
from .strategies import channels as channels
from .strategies import tables as tables
from .validity import assert_valid as assert_valid
