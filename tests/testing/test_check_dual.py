"""The statistical comparison of a dual with its rule: what it passes, catches and admits."""

from dataclasses import dataclass

import pytest

import ecoabm as eco
from ecoabm.testing import ContractError, check_dynamics

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
slow = pytest.mark.validation


@dataclass(frozen=True)
class Claiming(eco.SiteDynamics):
    """Runs one rule, and declares the dual of another."""

    rule: eco.SiteDynamics
    claim: eco.SiteDynamics

    def update(self, site):
        self.rule.update(site)

    def dual(self):
        return self.claim.dual()

    def highest_label(self):
        return self.rule.highest_label()


class ClaimingDemes(Claiming):
    deme_size = 4


def marsh(gamma):
    return eco.Marsh(gamma=[gamma, 0.1], zeta=[0.1, 0.05])


def stones(mu):
    return eco.SteppingStone(0.05, mu, deme_size=4)


def assert_rejected(rule, **options):
    with pytest.raises(ContractError) as caught:
        check_dynamics(rule, **options)
    assert list(caught.value.broken) == ["dual"]
    return caught.value.broken["dual"]


@pytest.mark.slow
def test_a_rate_that_is_off_by_a_fifth_is_caught():
    assert "averages" in assert_rejected(Claiming(eco.Voter(0.05), eco.Voter(0.06)))


@slow
def test_the_same_rule_passes_with_the_right_rate():
    check_dynamics(Claiming(eco.Voter(0.05), eco.Voter(0.05)))


@slow
@pytest.mark.parametrize(
    "rule",
    [
        Claiming(eco.Voter(0.05), eco.Voter(0.04)),
        Claiming(eco.Voter(0.002), eco.Voter(0.004)),
        ClaimingDemes(stones(0.2), stones(0.3)),
        Claiming(eco.HubbellDrift(0.05, [25, 75]), eco.HubbellDrift(0.05, [35, 65])),
        Claiming(marsh(0.05), marsh(0.075)),
        Claiming(eco.JanzenConnell(0.05, radius=0, strength=0), eco.Voter(0.1)),
    ],
    ids=["lower nu", "rare nu", "mu", "founders", "changes", "on agents"],
)
def test_each_part_of_a_dual_is_checked(rule):
    assert_rejected(rule, compiled=not isinstance(rule.rule, eco.JanzenConnell))


@slow
def test_a_rule_that_favours_a_species_has_no_dual():
    @dataclass(frozen=True)
    class Selective(eco.HubbellDrift):
        def update(self, site):
            if site.species == 2 or site.random() < 0.95:
                super().update(site)

        def dual(self):
            return super().dual()

    assert_rejected(Selective(0.05, [1, 1]))


@slow
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_right_dual_passes_with_any_seed_on_a_lattice_with_edges_and_holes(seed):
    habitat = [[1, 1, 0, 1], [1, 1, 0, 0], [1, 1, 1, 1], [0, 1, 1, 1]]
    lattice = eco.SquareLattice(4, boundary="closed", habitat=habitat)
    check_dynamics(eco.Voter(0.05) if seed % 2 else marsh(0.05), lattice=lattice, rng=seed)


@pytest.mark.slow
def test_a_comparison_without_power_says_so():
    repeats = ["runs", "unchanged", "seed", "backends", "cutting", "pickle", "checkpoint"]
    with pytest.warns(UserWarning, match="nu doubled"):
        check_dynamics(eco.Voter(1e-8))
    with pytest.warns(UserWarning, match="at most 10,000 individuals"):
        check_dynamics(eco.Voter(0.05), lattice=eco.SquareLattice(101), skip=repeats)


def test_a_dual_that_the_coalescent_would_refuse_is_not_held_against_a_rule():
    class Changed(eco.Voter):
        def update(self, site):
            site.become(site.new_species())

    check_dynamics(Changed(0.05), compiled=False)
    check_dynamics(eco.Marsh(gamma=[0.1, 0.1], zeta=[0.1, 0]))


def test_an_invalid_dual_is_reported_with_its_line():
    class Invalid(eco.Voter):
        def dual(self):
            return eco.Dual(nu=100 * self.nu)

    assert "`return eco.Dual(nu=100" in assert_rejected(Invalid(0.05), compiled=False)
