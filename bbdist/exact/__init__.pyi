from .conditioned.designs import equiprobable_points as equiprobable_points
from .conditioned.law import conditioned_bridge as conditioned_bridge
from .distribution import Distribution as Distribution
from .kolmogorov import kolmogorov_cdf as kolmogorov_cdf
from .kolmogorov import kolmogorov_sf as kolmogorov_sf
from .laws import darling_erdos as darling_erdos
from .laws import weighted_bridge as weighted_bridge
from .laws import weighted_motion as weighted_motion
