"""Each space's median by a second route, its symmetries, and its promise."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from dmed_ros.consensus.spaces import LINE, SPACES
from dmed_ros.consensus.spaces.earth import RADIUS_METERS

DEGREES, RADIANS, POINT, ROTATION, EARTH = (
    SPACES[name] for name in ("degrees", "radians", "point", "rotation", "earth")
)
SEEDS = range(12)


def arcs(one, other):
    return np.abs(np.degrees(np.angle(np.exp(1j * np.radians(np.subtract(one, other))))))


def on_sphere(places):
    latitude, longitude = np.radians(np.transpose(places)[:2])
    level = np.cos(latitude)
    return np.stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], -1)


def as_places(vectors):
    x, y, z = np.transpose(vectors)
    return np.degrees(np.stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)], -1))


def meters(places, place):
    chords = np.linalg.norm(on_sphere(places) - on_sphere(place), axis=-1)
    return 2 * RADIUS_METERS * np.arcsin(np.minimum(chords / 2, 1))


def least(cost, starts):
    options = {"xatol": 1e-9, "fatol": 1e-12}
    found = (minimize(cost, start, method="Nelder-Mead", options=options) for start in starts)
    return min(found, key=lambda each: each.fun)


@pytest.mark.parametrize("quantile", [0, 0.1, 0.25, 0.5, 0.9, 1])
@pytest.mark.parametrize("count", [1, 2, 5, 8])
def test_a_quantile_is_numpys_on_the_line_and_across_the_seam(quantile, count):
    values = np.random.default_rng(count).normal(180, 20, (count, 2))
    expected = np.quantile(values, quantile, axis=0)
    assert LINE.quantile(values, quantile) == pytest.approx(expected, rel=1e-15)
    assert arcs(DEGREES.quantile((values + 180) % 360 - 180, quantile), expected).max() < 1e-9


@pytest.mark.parametrize("seed", range(40))
def test_no_angle_has_a_smaller_sum_of_arcs_and_turning_the_votes_turns_it(seed):
    random = np.random.default_rng(seed)
    votes = random.normal(180, random.choice([5, 60, 500]), (random.integers(1, 12), 1))
    (median,), turn = DEGREES.quantile(votes), random.uniform(-720, 720)
    assert -180 < median <= 180
    assert arcs(votes, median).sum() <= arcs(votes, np.arange(0, 360, 0.01)).sum(0).min() + 1e-9
    assert arcs(DEGREES.quantile(votes + turn), median + turn) < 1e-9
    assert arcs(np.degrees(RADIANS.quantile(np.radians(votes))), median) < 1e-9


def test_the_seam_belongs_to_the_positive_side_and_a_vote_keeps_its_digits():
    assert DEGREES.quantile(np.array([[-180.0, 0.1], [180, 0.1], [540, 9]])).tolist() == [180, 0.1]
    assert RADIANS.quantile(np.array([[-np.pi]])) == np.pi


@pytest.mark.parametrize("seed", SEEDS)
def test_a_point_is_scipys_minimum_and_moves_with_the_votes(seed):
    random = np.random.default_rng(seed)
    votes = random.normal(0, 1, (random.integers(3, 12), 3)) * [10, 3, 1]
    median = POINT.quantile(votes)
    best = least(lambda x: np.linalg.norm(votes - x, axis=1).sum(), [votes.mean(axis=0), votes[0]])
    assert np.linalg.norm(votes - median, axis=1).sum() <= best.fun + 1e-9
    assert median == pytest.approx(best.x, abs=1e-4)
    turn, shift = Rotation.from_rotvec(random.normal(size=3)), random.normal(0, 1000, 3)
    assert POINT.quantile(turn.apply(votes) + shift) == pytest.approx(
        turn.apply(median) + shift, abs=1e-6
    )


@pytest.mark.parametrize(
    ("votes", "median"),
    [
        ([[1, 2]], [1, 2]),
        ([[0, 0], [2, 4]], [1, 2]),
        ([[0, 0], [1, 1], [3, 3], [50, 50]], [2, 2]),
        ([[0, 0], [4, 0], [0, 4], [4, 4]], [2, 2]),
        ([[5, 5], [5, 5], [5, 5], [0, 9], [80, 1]], [5, 5]),
        ([[0, 0], [-9, 1], [9, 1]], [0, 0]),
        ([[0, 0], [2, 0], [1, 3**0.5]], [1, 3**-0.5]),
        ([[0, 1], [0, -1], [1e100, 0]], [3**-0.5, 0]),
    ],
)
def test_points_worked_by_hand(votes, median):
    assert POINT.quantile(np.array(votes, float)) == pytest.approx(median, abs=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rotation_is_scipys_minimum_for_any_signs_and_turns_with_the_votes(seed):
    random = np.random.default_rng(seed)
    count, turn = 3 + 2 * (seed % 3), Rotation.from_rotvec(random.normal(size=3))
    half_turn = Rotation.from_rotvec([0, 0, np.pi])
    votes = Rotation.from_rotvec(random.normal(0, 0.3, (count, 3))) * half_turn
    given = votes.as_quat() * random.choice([-1, 1, 2], (count, 1))
    median = ROTATION.quantile(given)
    assert np.linalg.norm(median) == pytest.approx(1, abs=1e-14)
    assert median[3] >= 0

    def cost(vector):
        return (votes * (Rotation.from_rotvec(vector) * half_turn).inv()).magnitude().sum()

    best = Rotation.from_rotvec(least(cost, [[0.1, 0.1, 0.1]]).x) * half_turn
    median = Rotation.from_quat(median)
    assert (median * best.inv()).magnitude() < 1e-4
    for turned, expected in ((turn * votes, turn * median), (votes * turn, median * turn)):
        found = Rotation.from_quat(ROTATION.quantile(turned.as_quat()))
        assert (found * expected.inv()).magnitude() < 1e-7


@pytest.mark.parametrize("headings", [[178, 179, -179, -178, 10], [170, -170], [1, 2, 4, 90]])
def test_rotations_about_one_axis_have_the_angles_median(headings):
    votes = Rotation.from_rotvec(np.radians(headings)[:, None] * [0, 0, 1]).as_quat()
    yaw = np.degrees(Rotation.from_quat(ROTATION.quantile(votes)).as_rotvec()[2])
    assert arcs(yaw, DEGREES.quantile(np.array(headings, float)[:, None])) < 1e-7


@pytest.mark.parametrize("center", [(48, 11), (-17, 180), (90, 0), (-89.9999, 60)])
@pytest.mark.parametrize("size_meters", [30, 500_000])
def test_a_place_is_scipys_minimum_and_turns_with_the_globe(center, size_meters):
    random, size = np.random.default_rng(size_meters), size_meters / RADIUS_METERS
    places = as_places(on_sphere(center) + random.normal(0, size, (7, 3)))
    places[-1] = 0  # a receiver's favorite fault
    altitudes = random.normal(100, 5, 7)
    *median, altitude = EARTH.quantile(np.column_stack([places, altitudes]))
    assert altitude == np.median(altitudes)
    axes = np.linalg.svd(on_sphere(center)[None])[2][1:]

    def place(step):
        return as_places(on_sphere(center) + size * step @ axes)

    best = least(lambda step: meters(places, place(step)).sum() / size_meters, [[0.3, 0.2]])
    assert meters(place(best.x), median) < 1e-3 * size_meters
    turn = Rotation.from_rotvec(random.normal(size=3))
    turned = EARTH.quantile(as_places(turn.apply(on_sphere(places))))
    assert meters(turned, as_places(turn.apply(on_sphere(median)))) < 1e-6 * size_meters


@pytest.mark.parametrize(
    ("space", "center", "size"),
    [
        (DEGREES, [180], 1),
        (POINT, [3, 4], 1),
        (ROTATION, [0, 0, 1, 0], 0.01),
        (EARTH, [89.99999, 180, 5], 3),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
@pytest.mark.parametrize("count", [5, 41, 201])
def test_fewer_than_half_of_the_votes_cannot_pull_it_far(space, center, size, count):
    """Within 2ρ·k/(k − b) of the center, for k sound votes within ρ of it and b broken ones."""
    random, center = np.random.default_rng(count), np.array(center, float)
    axes, broken = len(space.offsets(center, center)), int(0.4 * count)
    for far in (10, 179, 314, 6.6e6, 1e90):
        offsets = random.uniform(-size, size, (count, axes)) / axes**0.5
        offsets[:broken] = far * size * np.eye(axes)[0]
        median = space.quantile(np.array([space.moved(center, each) for each in offsets]))
        assert np.linalg.norm(space.offsets(median, center)) < 6 * size
