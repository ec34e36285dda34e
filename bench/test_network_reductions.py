"""Reductions of small networks, beside batched `eig` and a solve."""

import numpy as np

import slowfold as sf
from network.exact_reduction import Reference
from network.families import chain, unlike_chain

FIVE = {
    "stiffness": np.array([0.09, 0.16, 0.1225, 0.2025, 0.0625]),
    "friction": np.array([1, 1.2, 1.1, 1.4, 0.9]),
    "coupling": chain(5),
}
EIGHT = unlike_chain(np.random.default_rng(8), 8)[0]
COUNT = 2**18
READ = ("closure", "drift", "diffusion")


def positions(model):
    return [f"x{i + 1}" for i in range(len(model["friction"]))]


def read(net, k, keep, **options):
    reduction = net.reduce(k, keep, **options)
    return [getattr(reduction, name) for name in READ]


def by_eig(model, k):
    """To the positions and the slowest modes. Its matrices are made beforehand, untimed."""
    matrices, beads = sf.Network(**model).matrix(k), len(model["friction"])

    def run():
        values, vectors = np.linalg.eig(matrices)
        slowest = np.argsort(-values.real)[:, None, :beads]
        modes = np.take_along_axis(vectors, slowest, axis=2).swapaxes(1, 2)
        drift = np.linalg.solve(modes[..., ::2], modes[..., 1::2]).swapaxes(1, 2).real
        product = np.linalg.solve(-matrices[:, 1::2, ::2], drift.swapaxes(1, 2))
        return drift, drift, -(product + product.swapaxes(1, 2)) / 2

    return run


def worst_errors(model, k):
    """Ours and the peer's, in eps."""
    keep = positions(model)
    answers, errors = (read(sf.Network(**model), k, keep), by_eig(model, k)()), []
    for i, reference in enumerate(Reference(model, x) for x in k):
        slowest = np.argsort([-z.real for z in reference.values])[: len(keep)]
        want, _ = reference.reduction(keep, list(slowest))
        errors += [
            [reference.error(found[place][i], want[name], name, keep) for found in answers]
            for place, name in enumerate(READ)
        ]
    return np.max(errors, axis=0).tolist()


def up_to_the_end(model, count):
    return np.linspace(0, sf.Network(**model).critical_coupling(positions(model)), count)


def test_five_beads_to_their_positions(race):
    net, keep, k = sf.Network(**FIVE), positions(FIVE), up_to_the_end(FIVE, COUNT)
    sizes = {"peer": by_eig(FIVE, k[::32]), "count": COUNT, "peer_count": COUNT // 32}
    errors = worst_errors(FIVE, k[[1000, COUNT // 2, -1000, -2]])
    label = "5 beads to their positions"
    race(f"{label}, used", lambda: read(net, k, keep), **sizes, target=100, errors=errors)
    race(f"{label}, new", lambda: read(sf.Network(**FIVE), k, keep), **sizes, target=3)


def test_few_points_on_a_new_model(race):
    keep, k = positions(FIVE), up_to_the_end(FIVE, 300)
    for label, points in (("one k", k[100:101]), ("300 k", k)):
        race(
            f"5 beads to their positions, new, {label}",
            lambda points=points: read(sf.Network(**FIVE), points, keep),
            by_eig(FIVE, points),
        )


def test_what_a_plot_asks_of_eight_beads(race):
    keep, within, k = positions(EIGHT), up_to_the_end(EIGHT, 4096), np.linspace(0, 0.5, 4096)
    for label, work in {
        "covariance": lambda net: net.covariance(k),
        "projected noise": lambda net: read(net, within, keep, noise="projected"),
        "two slowest modes": lambda net: read(net, k, "x1,x8", modes="slowest"),
        "continuation": lambda net: read(net, k, keep, continuation=True),
    }.items():
        race(
            f"8 beads, new, 4,096 k: {label}",
            lambda work=work: work(sf.Network(**EIGHT)),
            by_eig(EIGHT, k[::8]),
            count=k.size,
            peer_count=k.size // 8,
        )
