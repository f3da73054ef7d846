from .distribution import Distribution as Distribution
from .laws import darling_erdos as darling_erdos
from .laws import weighted_bridge as weighted_bridge
from .laws import weighted_motion as weighted_motion
