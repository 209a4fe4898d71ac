import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chi

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_the_distance_to_measure_finds_the_circle():
    assert run("distance_to_measure")["radius"] == pytest.approx(1, abs=0.05)


def test_the_cdf_tells_clustering_from_chance():
    cdf = run("knn_cdf")["cdf"]
    assert cdf["poisson"] == pytest.approx([0.632, 0.542, 0.504], abs=0.08)
    assert cdf["clustered"][0] < 0.5


def test_only_a_direct_link_has_conditional_information():
    found = run("conditional_mutual_information")
    assert abs(found["common_cause"]) < 0.01
    assert found["direct_link"] == pytest.approx(0.347, abs=0.1)


def test_the_stray_place_scores_highest():
    assert run("remote_places")["stray"] == 123


def test_the_correlation_function_is_that_of_gaussian_halos():
    found = run("correlation_function")
    # Two members of a halo are a Gaussian of twice the variance apart.
    expected = np.diff(chi.cdf(found["edges"] / math.sqrt(2), 3)) * 2000 * 25 * 24 / 2
    assert found["xi"] == pytest.approx(expected / found["by_chance"], rel=0.05, abs=0.03)


def test_towns_stay_whole_across_the_date_line_and_the_pole():
    found = run("towns")
    assert found["sizes"] == pytest.approx([5000, 2000, 500], rel=0.02)
    assert (found["labels"][7500:] == -1).all()


def test_regions_of_unlike_densities_are_all_found():
    found = run("regions")
    assert found["labels"][:35_000].tolist() == [0] * 20_000 + [1] * 10_000 + [2] * 5000
    assert np.mean(found["labels"][35_000:] == -1) > 0.8


def test_ten_thousand_people_are_near_in_the_town_and_far_in_the_country():
    found = run("population_grid")
    # There are 5,000 people a square kilometre in the middle, and 200 in the corner.
    middle, corner = np.hypot(*found["cells"].T).argmin(), 0
    radii = [math.sqrt(2 / math.pi), math.sqrt(4 * 50 / math.pi)]
    assert found["radius"][[middle, corner]] == pytest.approx(radii, rel=0.03)
    assert found["share"][[middle, corner]] == pytest.approx([0.7, 0.4], abs=0.02)


def test_local_rates_show_the_source():
    found = run("local_rates")
    assert [found["near"], found["far"]] == pytest.approx([0.003, 0.001], rel=0.1)


def test_the_heat_map_holds_every_event_and_peaks_at_the_station():
    found = run("heat_map")
    heat, grid = found["heat"], found["grid"]
    assert heat.sum() * found["step"] ** 2 == pytest.approx(200_000, rel=0.01)
    assert grid.reshape(-1, 2)[heat.argmax()] == pytest.approx([15, 7])


def test_the_dust_is_found_and_the_normals_point_outwards():
    found = run("scan_normals")
    assert np.flatnonzero(found["is_outlier"]).tolist() == list(range(50_000, 50_100))
    assert found["degrees"].max() < 3


def test_the_front_page_prints_the_radius_of_a_hundredth_of_the_square(capsys):
    page = (Path(__file__).parents[3] / "README.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], {})
    assert float(capsys.readouterr().out) == pytest.approx(math.sqrt(0.01 / math.pi), rel=0.02)
