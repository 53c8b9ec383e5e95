"""Values computed apart from the package, before it was written.

Finite-N values are of D/N^2, for the uniform law on a unit interval unless named otherwise. Ball
has radius 1. In LARGE_DEVIATIONS, x = Phi'(p) and rate = Psi(x). GAUSSIAN_BALANCED_MEAN follows
from the product moments of normal order statistics tabulated by Parrish (1992). OPTIMUM is D
itself, proved by SCIP, for getattr(numpy.random.RandomState(seed), draw)((N, d)).
"""

from collections import namedtuple

Exact = namedtuple("Exact", "order N M value")
Limit = namedtuple("Limit", "law d order alpha value")
Deviation = namedtuple("Deviation", "law d alpha p scgf x rate")
Mean = namedtuple("Mean", "N M value")
Optimum = namedtuple("Optimum", "seed N d M draw dispersion")

BALANCED_CUMULANT = [
    Exact(1, 4, 3, "1/12"),
    Exact(2, 4, 3, "7/2880"),
    Exact(1, 10, 4, "49/1100"),
    Exact(2, 10, 4, "50419/330330000"),
    Exact(3, 10, 4, "-132049/363363000000"),
    Exact(4, 10, 5, "-2889306601/86953333654687500"),
    Exact(6, 7, 4, "174543509654021/342119691599814447719400"),
    Exact(3, 6, 6, "5/61236"),
]

MAX_MOMENT = [
    Exact(1, 4, 3, "7/80"),
    Exact(2, 4, 3, "37/3584"),
    Exact(1, 6, 4, "3499/40824"),
    Exact(2, 6, 4, "143971/16533720"),
    Exact(1, 10, 5, "3513/56320"),
    Exact(2, 10, 5, "32359487/7687680000"),
    Exact(3, 8, 4, "12447751/41923215360"),
]

LIMIT_CUMULANT = [
    Limit("Gaussian", 1, 2, "1/2", "1.74786027142410109654605545067"),
    Limit("Gaussian", 1, 3, "2/5", "2.96362967228658196176166508962"),
    Limit("Gaussian", 1, 8, "2/5", "63806.5399761256789810764840789"),
    Limit("Gaussian", 3, 4, "1/10", "0.0254007011491721891676990476486"),
    Limit("Gaussian", 3, 8, "1048575/1048576", "495448379.835530349932616615212"),
    Limit("Gaussian", 50, 8, "1/1073741824", "2.96752067923266798290738319531e-72"),
    Limit("Gaussian", 1, 100, "2/5", "5.45070871871245108473100398011e+175"),
    Limit("Uniform", 1, 3, "2/5", "-0.00007163466226455026455026455"),
    Limit("Ball", 3, 2, "1/4", "0.0005268485741410468213771492"),
]

LARGE_DEVIATIONS = [
    Deviation(
        "Gaussian",
        1,
        "2/5",
        "-2/5",
        "-0.419791996753623862162108685592",
        "1.70791826459164558517822542151",
        "0.26337530908303437190918148301",
    ),
    Deviation(
        "Gaussian",
        2,
        "4/7",
        "1",
        "1.10410530563133062311057953344",
        "0.666053312979927223745364706837",
        "0.438051992651403399365214826605",
    ),
    Deviation(
        "Uniform",
        1,
        "1/2",
        "-3",
        "-0.232540434079703790794077417623",
        "0.0818595031185999088922757360433",
        "0.0130380752760959358827497905067",
    ),
    Deviation(
        "Ball",
        3,
        "1/4",
        "5",
        "0.563420732522951048789527959978",
        "0.110778166829892410106901062969",
        "0.00952989837348899825502264513144",
    ),
]

GAUSSIAN_BALANCED_MEAN = [
    Mean(20, 8, "0.63978789877784993694"),
]

OPTIMUM = [
    Optimum(1, 140, 2, 80, "standard_normal", 37490.83556559609),
    Optimum(2, 500, 10, 50, "standard_normal", 96329.25733810323),
]
