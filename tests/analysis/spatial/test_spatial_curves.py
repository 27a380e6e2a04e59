"""Species-area designs, the density law, and F(r) with its error, against brute force."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, plots
from tests.support import Z, assert_mean

STATE = np.random.default_rng(1).integers(0, 40, (16, 10))
MAP = eco.Community(eco.SquareLattice(STATE.shape), STATE)


def species_in(*blocks):
    return np.mean([len(set(block.flat) - {0}) for block in blocks])


def scatter(rng, count, species):
    return eco.Community(
        eco.StemMap(100 * rng.random((count, 2)), window=[(0, 100)] * 2),
        rng.integers(1, species + 1, count),
    )


def test_nested_quadrats_share_the_centre():
    table = analysis.species_area(MAP, [4, 9, 36, 160], design="nested")
    blocks = STATE[7:9, 4:6], STATE[6:9, 3:6], STATE[5:11, 2:8], STATE
    assert table.richness.tolist() == list(map(species_in, blocks))


def test_independent_quadrats_share_no_ground():
    table = analysis.species_area(MAP, [4, 25, 64, 81], design="independent")
    strips = np.hsplit(STATE[:2], 5), np.hsplit(STATE[2:7], 2), [STATE[7:15, :8]]
    assert table.richness[:3].tolist() == [species_in(*strip) for strip in strips]
    assert table.samples.tolist() == [5, 2, 1, 0]


def test_quadrats_outside_a_mask_can_be_skipped():
    habitat = np.arange(16)[:, None] + np.zeros(10) < 5
    masked = eco.Community(eco.SquareLattice((16, 10), habitat=habitat), STATE * habitat)
    samples = [analysis.species_area(masked, [4], min_habitat=f).samples[0] for f in (0, 0.5, 1)]
    assert samples == [40, 15, 10]
    row = analysis.density_law(masked, [4], min_habitat=1).iloc[0]
    counts = (STATE[:4] > 0).reshape(2, 2, 5, 2).sum(axis=(1, 3))
    assert (row.density, row.sd) == pytest.approx((counts.mean() / 4, counts.std(ddof=1)))


def test_the_density_law_counts_empty_quadrats():
    stems = scatter(np.random.default_rng(1), 300, 5)
    counts = np.histogram2d(*stems.lattice.positions().T, 20, stems.lattice.window)[0]
    row = analysis.density_law(stems, [25]).iloc[0]
    assert (row.individuals, row.sd) == pytest.approx((counts.mean(), counts.std(ddof=1)))


def test_on_sampled_sites_only_quadrats_sampled_in_full_count():
    sampled = np.zeros(STATE.shape, bool)
    sampled[:5, :4] = True
    sampled[12:, 6:9] = True
    lattice = eco.SampledSites(MAP.lattice, np.flatnonzero(sampled))
    community = eco.Community(lattice, STATE[sampled])
    for side in (2, 3):
        blocks = []
        for x, y in np.ndindex(16 // side, 10 // side):
            quadrat = np.s_[x * side : (x + 1) * side, y * side : (y + 1) * side]
            if sampled[quadrat].all():
                blocks.append(STATE[quadrat])
        row = analysis.species_area(community, [side**2]).iloc[0]
        assert row.samples == len(blocks)
        assert row.richness == pytest.approx(species_in(*blocks))
        assert row.individuals == pytest.approx(np.mean([np.count_nonzero(b) for b in blocks]))


def test_a_sample_along_links_may_fill_its_component_but_not_leave_it():
    graph = nx.disjoint_union(nx.path_graph(3), nx.path_graph(5))
    community = eco.Community(eco.GraphLattice(graph), [1, 1, 2, 3, 4, 5, 6, 0])
    table = analysis.species_area(community, [3, 5, 6])
    assert table.samples.tolist() == [8, 5, 0]
    assert (table.richness[1], table.individuals[1]) == (4, 4)


def test_the_exponent_of_stripes_is_one_half():
    stripes = eco.Community(eco.SquareLattice(16), np.indices((16, 16))[0] + 1)
    assert analysis.local_exponent(analysis.species_area(stripes)).z.tolist() == pytest.approx(
        [0.5] * 4
    )


def test_f_between_plots_and_its_jackknife():
    rng = np.random.default_rng(1)
    counts, places = rng.poisson(2, (9, 6)), 100 * rng.random((9, 2))
    shares = counts / counts.sum(axis=1, keepdims=True)
    near = [
        (a, b) for a, b in combinations(range(9), 2) if 20 < np.hypot(*places[a] - places[b]) <= 80
    ]
    left = [np.mean([shares[a] @ shares[b] for a, b in near if k not in (a, b)]) for k in range(9)]
    row = analysis.conspecific_curve(eco.PlotTable(counts, positions=places), bins=[20, 80]).iloc[0]
    assert (row.F, row.error, row.pairs) == pytest.approx(
        (
            np.mean([shares[a] @ shares[b] for a, b in near]),
            np.sqrt(8) * np.std(left),
            sum(counts[a].sum() * counts[b].sum() for a, b in near),
        )
    )


def test_a_plot_is_not_paired_with_itself():
    plots = eco.PlotTable([[3, 1], [1, 3]], positions=[(0, 0), (0, 0)])
    row = analysis.conspecific_curve(plots, bins=[0, 1]).iloc[0]
    assert (row.F, row.pairs) == (6 / 16, 16)


def test_a_grid_and_its_points_have_one_jackknife():
    state = np.random.default_rng(1).integers(1, 4, (12, 8))
    grid = eco.Community(eco.SquareLattice((12, 8), boundary="closed"), state)
    points = eco.Community(eco.StemMap(grid.lattice.positions()), state.ravel())
    left = []
    for x, y in np.ndindex(4, 4):
        rest = state.copy()
        rest[3 * x : 3 * x + 3, 2 * y : 2 * y + 2] = 0
        left.append(
            analysis.conspecific_probability(eco.Community(grid.lattice, rest), [0, 2, 5]).F
        )
    for community in (grid, points):
        table = analysis.conspecific_curve(community, bins=[0, 2, 5])
        np.testing.assert_allclose(table.error, np.sqrt(15) * np.std(left, axis=0))
        np.testing.assert_allclose(table.F, analysis.conspecific_probability(grid, [0, 2, 5]).F)


def test_the_error_is_the_scatter_among_replicates():
    rng, count = np.random.default_rng(1), 200
    rows = []
    for _ in range(count):
        stems = eco.StemMap(100 * rng.random((600, 2)))
        community = eco.Community(stems, rng.choice([1, 2, 3], 600, p=[0.7, 0.2, 0.1]))
        rows.append(analysis.conspecific_curve(community, bins=[10, 30]).iloc[0])
    values, errors = np.array(rows)[:, 1:3].T
    assert_mean(values, 0.54, unlike=0.594)
    assert abs(np.log(np.sqrt(np.mean(errors**2)) / values.std(ddof=1))) < Z / np.sqrt(2 * count)


def test_sources_are_weighted_by_their_pairs():
    rng = np.random.default_rng(1)
    table = eco.PlotTable(rng.poisson(9, (8, 5)), positions=400 * rng.random((8, 2)))
    sources, bins = (scatter(rng, 80, 3), table), [0, 200, 600, 700]
    within, between = (analysis.conspecific_curve(source, bins=bins) for source in sources)
    both = analysis.conspecific_curve(*sources, bins=bins)
    weights = np.array([within.pairs[0], between.pairs[0]]) / both.pairs[0]
    assert both.F[0] == pytest.approx(weights @ [within.F[0], between.F[0]])
    assert both.error[0] == pytest.approx(np.hypot(*weights * [within.error[0], between.error[0]]))
    assert both[1:].equals(between[1:])
    assert np.isnan(both.F[2])
    with pytest.raises(ValueError, match="needs their positions"):
        analysis.conspecific_curve(eco.PlotTable([[1]]), bins=bins)


def test_a_source_without_an_error_is_as_noisy_pair_for_pair_as_the_rest():
    stems = scatter(np.random.default_rng(1), 80, 3)
    two_plots = eco.PlotTable([[30, 20], [25, 40]], positions=[(0, 0), (50, 0)])
    alone = analysis.conspecific_curve(stems, bins=[0, 200]).iloc[0]
    both = analysis.conspecific_curve(stems, two_plots, bins=[0, 200]).iloc[0]
    assert both.pairs == alone.pairs + 50 * 65
    assert both.error**2 * both.pairs == pytest.approx(alone.error**2 * alone.pairs)


@pytest.mark.parametrize("state", [STATE, 0 * STATE], ids=["full", "empty"])
def test_each_figure_shows_its_table(state):
    community = eco.Community(MAP.lattice, state)
    for draw, table, column in [
        (plots.rarefaction, analysis.rarefaction(community), "richness"),
        (
            plots.species_accumulation,
            analysis.species_accumulation(eco.PlotTable(state)),
            "richness",
        ),
        (plots.density_law, analysis.density_law(community), "individuals"),
        (plots.local_exponent, analysis.local_exponent(analysis.species_area(community)), "z"),
        (plots.conspecific_curve, analysis.conspecific_curve(community, bins=[0, 2, 4]), "F"),
        (plots.preston_octaves, analysis.preston_octaves(community), "species"),
    ]:
        ax = draw(table, ax=Figure().add_subplot(), label=r"$\bad{$")
        ax.figure.draw_without_rendering()
        shown = ax.lines[0].get_ydata() if ax.lines else [bar.get_height() for bar in ax.patches]
        assert list(shown) == table[column].dropna().tolist()
